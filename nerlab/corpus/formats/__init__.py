"""The one table of formats. To add one, write its reader or its writer, and give it a row."""

from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class Format(NamedTuple):
    reader: str | None = None  # a module of `readers`
    writer: str | None = None  # "module.function" in `writers`, which takes documents and a `Target`
    suffixes: tuple[str, ...] = ()  # those that choose it for output
    is_binary: bool = False  # whether it can be recognised without decoding the file as text
    has_fields: bool = False  # whether it writes a record for each document, with all its further fields


# Readers are tried in this order, the more particular first. Names that share a reader are shapes that it knows.
FORMATS = {
    "brat": Format("brat", "brat.pair", (".ann",), is_binary=True),
    "parquet": Format("parquet", "parquet.write", (".parquet",), is_binary=True, has_fields=True),
    "docbin": Format("docbin", "docbin.write", (".spacy",), is_binary=True, has_fields=True),
    "label_studio": Format("label_studio", "label_studio.write", (".json",), has_fields=True),
    "json": Format("json"),
    "jsonl": Format("json", "jsonl.write", (".jsonl", ".ndjson"), has_fields=True),
    "doccano": Format("json", "doccano.write", has_fields=True),
    "cluener": Format("json", "cluener.write", has_fields=True),
    "tokens": Format("json"),
    "webanno": Format("webanno"),
    "xmi": Format("xmi"),
    "xml": Format("xml"),
    "rasa": Format("rasa"),
    "marks": Format("marks"),
    "yedda": Format("marks", "yedda.write", (".txt.ann",)),
    "conllu": Format("conllu", "conllu.write", (".conllu",)),
    "rows": Format("rows", "sheet.write_rows", has_fields=True),
    "xlsx": Format(None, "workbook.write", (".xlsx",), has_fields=True),
    "standoff": Format("standoff"),
    "parallel": Format("parallel"),
    "word_pos": Format("word_pos"),
    "word_names": Format("word_pos"),
    "csv": Format("csv", "sheet.write_csv", (".csv",)),
    "tsv": Format("tsv", "sheet.write_tsv", (".tsv",)),
    "conll": Format("conll", "conll.write", (".conll", ".txt", ".bio", ".bmes", ".bioes", ".iob", ".iob2")),
    "segmented": Format("segmented", "segmented.write", (".seg",)),
    "html": Format(None, "html.write", (".html", ".htm")),
    "colour": Format(None, "colour.write"),
}
SHEETS = (".csv", ".tsv", ".xlsx", ".parquet")  # files in which text to be tagged has a document to a row
READERS = [name for name, row in FORMATS.items() if row.reader]
WRITERS = [name for name, row in FORMATS.items() if row.writer]
DETECTED = [name for name, row in FORMATS.items() if row.reader == name]


def reader(name: str) -> ModuleType:
    return import_module(f"{__name__}.readers.{FORMATS[name].reader}")


def writer(name: str) -> Callable[[Iterable[Any], Any], Iterator[str | bytes]]:
    module, _, function = str(FORMATS[name].writer).partition(".")
    return getattr(import_module(f"{__name__}.writers.{module}"), function)


def suffix_formats(path: Path) -> list[str]:
    """The formats that a file's name suggests, the one with the longest suffix first."""
    matches = {suffix: name for name, row in FORMATS.items() for suffix in row.suffixes}
    return [matches[suffix] for suffix in sorted(matches, key=len, reverse=True) if path.name.lower().endswith(suffix)]
