"""Rank runs by dev F1, with the mean and the deviation over seeds. For example: nerlab compare runs/my-sweep"""

import argparse
import csv
import json
import sys
from pathlib import Path
from typing import Any

from nerlab.corpus.formats.writers.sheet import defused
from nerlab.errors import printable
from nerlab.inference.card import literal
from nerlab.scoring.tables import plain_table, standard_output
from nerlab.training.comparing import compare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="runs, or sweeps of them")
    formats = ("terminal", "markdown", "csv", "json")
    parser.add_argument("--format", "--to", choices=formats, default="terminal", help="%(default)s by default")
    parser.add_argument("--json", dest="format", action="store_const", const="json", help="short for --format json")


def mean_and_deviation(spread: dict[str, Any] | None) -> str:
    if spread is None:
        return ""
    return f"{100 * spread['mean']:.2f}" + (
        "" if spread["deviation"] is None else f" ± {100 * spread['deviation']:.2f}"
    )


def _values(entry: dict[str, Any], keys: list[str]) -> list[str]:
    return ["" if entry["settings"].get(key) is None else str(entry["settings"][key]) for key in keys]


def _write_csv(comparison: dict[str, Any], keys: list[str]) -> None:
    figures = [(f"{split}_f1", name) for split in ("dev", "test") for name in ("mean", "deviation")]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*keys, "runs", *map("_".join, figures), "seconds", "status"])
    for row in comparison["rows"]:
        numbers = [(row[split] or {}).get(name) for split, name in figures]
        writer.writerow([*map(defused, _values(row, keys)), len(row["runs"]), *numbers, row["seconds"], "finished"])
    for run in comparison["failed"]:
        writer.writerow([*map(defused, _values(run, keys)), 1, *[""] * 5, defused(f"{run['run']}: {run['cause']}")])


def show(comparison: dict[str, Any], style: str = "terminal") -> None:
    rows = comparison["rows"]
    failed = comparison["failed"]
    keys = [key for key in (rows or failed)[0]["settings"] if key != "seed"]
    headings = [*keys, "runs", "dev F1", "test F1", "seconds"]
    cells = [
        [
            *_values(row, keys),
            str(len(row["runs"])),
            mean_and_deviation(row["dev_f1"]),
            mean_and_deviation(row["test_f1"]),
            f"{row['seconds']:.0f}",
        ]
        for row in rows
    ]
    notes = [f"{r['run']} ({' '.join(f'{k}={v}' for k, v in r['settings'].items())}): {r['cause']}" for r in failed]
    if style == "json":
        print(json.dumps(comparison, ensure_ascii=False, indent=2))
    elif style == "csv":
        _write_csv(comparison, keys)
    elif style == "markdown":
        lines = [f"| {' | '.join(map(literal, row))} |" for row in (headings, *cells)]
        print(lines[0], "|---" * len(headings) + "|", *lines[1:], *(f"\n- {literal(note)}" for note in notes), sep="\n")
    else:
        standard_output().print(plain_table(headings, cells, len(keys)))
        print(*(f"\n{printable(note)}" for note in notes), sep="", end="\n" * bool(notes))


def run(options: argparse.Namespace) -> None:
    show(compare(options.folders), options.format)
