"""A tagger as an HTTP service."""
