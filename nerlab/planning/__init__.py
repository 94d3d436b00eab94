"""From overrides or keywords, and the corpus, to the final settings of a run."""
