"""Saved models: their files, migrations and cards, and the Hub."""
