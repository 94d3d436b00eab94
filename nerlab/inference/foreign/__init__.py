"""Taggers that are not nerlab's own models: Hugging Face models, language models and lists of names."""
