"""Spans that a file gives by their offsets: how those may count, inferring how they do, and checking each span."""
