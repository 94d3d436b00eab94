"""Saved models, and tagging with them."""
