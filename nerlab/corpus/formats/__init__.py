"""A module for each format, with `sniff(source)`, `read(source)` and, if it can be written, `write(documents, target)`.

`SUFFIXES` are the file endings that choose it for output.
"""

from types import ModuleType

from nerlab.corpus.formats import conll, jsonl, yedda

# Tried in this order, the more particular first.
FORMATS: dict[str, ModuleType] = {"jsonl": jsonl, "yedda": yedda, "conll": conll}
