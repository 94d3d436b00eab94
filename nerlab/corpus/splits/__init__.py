"""The train, dev and test sets of a run: where they come from, and how they are divided."""
