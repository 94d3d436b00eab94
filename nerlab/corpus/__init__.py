"""Documents, spans and tag schemes, and the files that hold them."""
