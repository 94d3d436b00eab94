"""Rank runs by dev F1, with the mean and the deviation over seeds. For example: nerlab compare runs/my-sweep"""

import argparse
import csv
import json
import sys
from pathlib import Path
from typing import Any

from nerlab.corpus.formats.writers.sheet import defused
from nerlab.errors import NerlabError, log, printable
from nerlab.inference.store.card import literal
from nerlab.scoring.tables import plain_table, standard_output
from nerlab.training import tabulating
from nerlab.training.comparing import compare
from nerlab.training.tabulating import mean_and_deviation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="runs, or sweeps of them")
    formats = ("terminal", "markdown", "latex", "csv", "json")
    parser.add_argument("--format", "--to", choices=formats, default="terminal", help="%(default)s by default")
    parser.add_argument("--json", dest="format", action="store_const", const="json", help="short for --format json")
    parser.add_argument("--baseline", metavar="KEY=VALUE", help="test the others against these runs; or give a folder")
    parser.add_argument("--plot", type=Path, metavar="OUT.png", help="draw F1 against a numeric setting")
    parser.add_argument("--by", metavar="KEY", help="that setting; by default the first that was swept")


def _values(entry: dict[str, Any], keys: list[str]) -> list[str]:
    return ["" if entry["settings"].get(key) is None else str(entry["settings"][key]) for key in keys]


def _write_csv(comparison: dict[str, Any], keys: list[str]) -> None:
    figures = [(f"{split}_f1", name) for split in ("dev", "test") for name in ("mean", "deviation")]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow([*keys, "runs", *map("_".join, figures), "seconds", "status", "sentences"])
    for row in comparison["rows"]:
        numbers = [(row[split] or {}).get(name) for split, name in figures]
        settings = map(defused, _values(row, keys))
        writer.writerow([*settings, len(row["runs"]), *numbers, row["seconds"], "finished", row["sentences"]])
    for run in comparison["failed"]:
        status = defused(f"{run['run']}: {run['cause']}")
        writer.writerow([*map(defused, _values(run, keys)), 1, *[""] * 5, status, ""])


def _against(row: dict[str, Any]) -> str:
    if not (test := row["against_baseline"]):
        return "baseline" if row["is_baseline"] else "other sentences"
    return f"{100 * test['difference']:+.2f} on {test['split']}, p = {test['p_value']:.3f}"


def _further(rows: list[dict[str, Any]]) -> dict[str, list[str]]:
    """The columns that only some comparisons need."""
    columns = {}
    if len({row["sentences"] for row in rows}) > 1:
        columns["training sentences"] = [f"{row['sentences'] or 0:,}" for row in rows]
    if any(row["is_training_score"] for row in rows):
        columns["dev is"] = ["the training file" if row["is_training_score"] else "held out" for row in rows]
    if len({row["dev_set"] for row in rows}) > 1:
        columns["dev set"] = [str(row["dev_set"]) for row in rows]
    if any("against_baseline" in row for row in rows):
        columns["against the baseline"] = list(map(_against, rows))
    return columns


def _warn(rows: list[dict[str, Any]]) -> None:
    corpora = {(row["settings"].get("data"), row["corpus"]) for row in rows}
    if len({row["dev_set"] for row in rows}) > len(corpora):
        log.warning(
            "these runs have different dev sets, so each is ranked only among those with its own. Give one data.dev."
        )
    if any(not test["counts_seeds"] for row in rows if (test := row.get("against_baseline"))):
        log.warning(
            "with one seed on a side, the test cannot measure the variance between seeds. Sweep over seed=1,2,3."
        )


def _cells(row: dict[str, Any], keys: list[str]) -> list[str]:
    scores = [mean_and_deviation(row[name]) for name in ("dev_f1", "test_f1")]
    return [*_values(row, keys), str(len(row["runs"])), *scores, f"{row['seconds']:.0f}"]


def _notes(comparison: dict[str, Any]) -> list[str]:
    """Return a line for each run that is in no row."""
    notes = []
    for failure in comparison["failed"]:
        settings = " ".join(f"{key}={value}" for key, value in failure["settings"].items())
        notes.append(f"{failure['run']} ({settings}): {failure['cause']}")
    repeats = [f"{run}: left out, since it repeats another run with the same seed" for run in comparison["repeats"]]
    return notes + repeats


def _print_markdown(rows: list[dict[str, Any]], headings: list[str], cells: list[list[str]], notes: list[str]) -> None:
    is_for_a_paper = len({row["dataset"] for row in rows}) > 1 or "against the baseline" in headings
    if is_for_a_paper:
        print(tabulating.in_markdown(tabulating.table(rows)), end="\n\n")
    lines = [f"| {' | '.join(map(literal, row))} |" for row in (headings, *cells)]
    print(lines[0], "|---" * len(headings) + "|", *lines[1:], *(f"\n- {literal(note)}" for note in notes), sep="\n")


def show(comparison: dict[str, Any], style: str = "terminal") -> None:
    rows = comparison["rows"]
    _warn(rows)
    keys = [key for key in (rows or comparison["failed"])[0]["settings"] if key != "seed"]
    further = _further(rows)
    headings = [*keys, "runs", "dev F1", "test F1", "seconds", *further]
    cells = [[*_cells(row, keys), *more] for row, *more in zip(rows, *further.values(), strict=True)]
    notes = _notes(comparison)
    if style == "json":
        print(json.dumps(comparison, ensure_ascii=False, indent=2))
    elif style == "csv":
        _write_csv(comparison, keys)
    elif style == "latex":
        print(tabulating.in_latex(tabulating.table(rows)), *(f"% {' '.join(note.split())}" for note in notes), sep="\n")
    elif style == "markdown":
        _print_markdown(rows, headings, cells, notes)
    else:
        standard_output().print(plain_table(headings, cells, len(keys)))
        for note in notes:
            print(f"\n{printable(note)}")


def run(options: argparse.Namespace) -> None:
    comparison = compare(options.folders, options.baseline)
    if (options.plot or options.format == "latex") and not any(row["dev_f1"] for row in comparison["rows"]):
        raise NerlabError("none of these runs has finished with a score. `nerlab compare` alone says why.")
    show(comparison, options.format)
    if options.plot:
        tabulating.plot(comparison["rows"], options.plot, options.by)
        log.info(f"Wrote {options.plot}")
