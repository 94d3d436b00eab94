"""A module for each format. One that is read has `sniff(source)` and `read(source)`; one that is written has
`write(documents, target)`, and the `SUFFIXES` that choose it for output.
"""

from importlib import import_module
from pathlib import Path

# Tried in this order, the more particular first.
_READ = "brat label_studio cluener doccano tokens jsonl yedda conllu csv tsv word_pos conll segmented"
_ALL = {name: import_module(f"{__name__}.{name}") for name in [*_READ.split(), "html", "colour"]}
READERS = {name: module for name, module in _ALL.items() if hasattr(module, "read")}
WRITERS = {name: module for name, module in _ALL.items() if hasattr(module, "SUFFIXES")}


def suffix_formats(path: Path) -> list[str]:
    """The formats that a file's name suggests, the one with the longest suffix first."""
    found = [(len(s), name) for name, m in WRITERS.items() for s in m.SUFFIXES if path.name.lower().endswith(s)]
    return [name for _, name in sorted(found, reverse=True)]
