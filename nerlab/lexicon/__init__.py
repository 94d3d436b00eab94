"""Word lists and matching."""
