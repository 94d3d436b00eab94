"""The tagger and its steps."""
