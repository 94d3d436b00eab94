"""Units to vectors: trained tables, static vectors, and transformers."""
