"""A module for each format. One that is read has `sniff(source)` and `read(source)`; one that is written has
`write(documents, target)`, and the `SUFFIXES` that choose it for output.
"""

from importlib import import_module
from pathlib import Path

# Tried in this order, the more particular first.
_READ = (
    "brat parquet label_studio json webanno xml marks conllu rows standoff parallel word_pos csv tsv conll segmented"
)
_SHAPES = dict.fromkeys(("jsonl", "doccano", "cluener", "tokens"), "json") | {
    "yedda": "marks",
    "word_names": "word_pos",
}
_WRITTEN = "brat label_studio cluener doccano jsonl yedda conllu csv tsv conll segmented html colour"
DETECTED = {name: import_module(f"{__name__}.{name}") for name in _READ.split()}
READERS = DETECTED | {name: DETECTED[reader] for name, reader in _SHAPES.items()}
WRITERS = {name: import_module(f"{__name__}.{name}") for name in _WRITTEN.split()}


def suffix_formats(path: Path) -> list[str]:
    """The formats that a file's name suggests, the one with the longest suffix first."""
    found = [(len(s), name) for name, m in WRITERS.items() for s in m.SUFFIXES if path.name.lower().endswith(s)]
    return [name for _, name in sorted(found, reverse=True)]
