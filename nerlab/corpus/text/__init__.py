"""Documents and spans, and what is done to their text."""
