"""The Lattice LSTM."""
