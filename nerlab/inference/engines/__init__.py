"""What runs a trained network: compiled arrays, torch or the ONNX runtime."""
