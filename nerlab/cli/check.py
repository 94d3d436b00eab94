"""Describe labelled files and grade what is wrong in them. For example: nerlab check train.txt dev.txt test.txt"""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rich.text import Text

from nerlab.cli import options as shared
from nerlab.corpus.io.reading import read_among_others, refuse_ignored
from nerlab.corpus.splits.checking import Finding, check, is_training_file, summary
from nerlab.corpus.splits.locating import labelled_files, matches
from nerlab.errors import NerlabError, log, printable
from nerlab.scoring.tables import plain_table, standard_output

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "bold red"}
_COUNTS = ("documents", "tokens", "characters", "median_length", "longest", "spans")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="the splits of one corpus: files, folders or patterns"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    shared.add_reading(parser)


def _rows(files: list[dict[str, Any]]) -> list[list[str]]:
    rows = [[key, *(file[key] for file in files)] for key in ("format", "task")]
    rows += [[key.replace("_", " "), *("" if f[key] is None else f"{f[key]:,}" for f in files)] for key in _COUNTS]
    for label in dict.fromkeys(label for file in files for label in file["labels"]):
        counts = [(file["labels"].get(label, 0), max(file["spans"], 1)) for file in files]
        rows.append([f"  {label}", *(f"{count:,} {count / total:6.1%}" for count, total in counts)])
    return rows


def _splits(names: list[Path]) -> list[Path]:
    """A folder is one split, unless it is given alone and holds a training file beside the others."""
    paths = matches(names)
    inside = labelled_files(paths)
    holds_splits = len(paths) == 1 and any(map(is_training_file, inside))
    return inside if holds_splits else paths


def run(options: argparse.Namespace) -> int:
    corpora = []
    findings = []
    for path in _splits(options.files):
        try:
            corpora.append(read_among_others(path, shared.reading(options)))
            log.info(corpora[-1].describe())
        except NerlabError as error:
            findings.append(Finding("fail", str(error)))
    refuse_ignored(corpora)
    files = list(map(summary, corpora))
    findings = (check(corpora) if corpora else []) + findings
    if options.json:
        print(json.dumps({"files": files, "findings": list(map(asdict, findings))}, ensure_ascii=False, indent=2))
    else:
        console = standard_output()
        if files:
            console.print(plain_table(["", *(Path(file["file"]).name for file in files)], _rows(files)), "")
        for finding in findings:
            lines = "\n        ".join([finding.message, *finding.examples])
            console.print(
                Text.assemble((finding.grade, _COLOURS[finding.grade]), "  ", printable(lines)), soft_wrap=True
            )
    return int(any(finding.grade == "fail" for finding in findings))
