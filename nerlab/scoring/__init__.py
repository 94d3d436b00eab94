"""Counts, scores and reports."""
