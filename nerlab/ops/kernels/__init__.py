"""What the fused CPU kernels are built from: vector arithmetic, matrix products, compilation and threads."""
