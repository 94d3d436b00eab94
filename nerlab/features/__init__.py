"""Sentences as arrays of ids: the same code for training and tagging."""
