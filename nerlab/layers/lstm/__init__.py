"""The plain bidirectional LSTM."""
