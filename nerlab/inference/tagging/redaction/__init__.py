"""Hiding names and personal details, and putting them back."""
