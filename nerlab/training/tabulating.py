"""A comparison as a paper has it: a table of models by datasets, and a plot of F1 against a setting."""

import io
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from nerlab.errors import Location, NerlabError, require, suggest
from nerlab.files import atomic_file
from nerlab.inference.store.card import literal

Row = dict[str, Any]
_SIGNIFICANT = 0.05
_IN_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
}


class Cell(NamedTuple):
    figure: str
    is_best: bool
    is_significant: bool


class Table(NamedTuple):
    datasets: list[str]
    systems: dict[str, list[Cell | None]]
    caption: str


def mean_and_deviation(spread: dict[str, Any] | None) -> str:
    if spread is None:
        return ""
    return f"{100 * spread['mean']:.2f}" + (
        "" if spread["deviation"] is None else f" ± {100 * spread['deviation']:.2f}"
    )


def _split(rows: list[Row]) -> str:
    return "test" if all(row["test_f1"] for row in rows) else "dev"


def _naming_keys(rows: list[Row], but: str = "") -> list[str]:
    """The fewest settings that tell the rows of each dataset apart. Those that were given come first."""
    chosen = {key for row in rows for key in row["automatic"]}
    candidates = sorted((key for key in rows[0]["settings"] if key not in ("data", but)), key=chosen.__contains__)
    keys: list[str] = []

    def kinds(names: list[str]) -> int:
        return len({repr([row["dataset"], *(row["settings"].get(name) for name in [*names, but])]) for row in rows})

    for key in candidates:
        keys += [key] if kinds([*keys, key]) > kinds(keys) or key == "model" else []
    return keys


def _name(row: Row, keys: list[str]) -> str:
    settings = row["settings"]
    parts = [
        str(settings[key]) if key == "model" else f"{key}={settings[key]}" for key in keys if settings[key] is not None
    ]
    return ", ".join(parts) or "the model"


def _caption(rows: list[Row], split: str) -> str:
    counts = " or ".join(map(str, sorted({len(row["runs"]) for row in rows})))
    figure = "one run each" if counts == "1" else f"the mean ± the standard deviation of {counts} runs"
    caption = f"{split.capitalize()} F1: {figure}. The best is bold."
    if tests := [row["against_baseline"] for row in rows if row.get("against_baseline")]:
        chance = "seeds and sentences" if all(test["counts_seeds"] for test in tests) else "sentences"
        tested = "" if all(test["split"] == split for test in tests) else " on dev or the folds,"
        caption += f" † differs from the baseline{tested} at 5%, over {chance}."
    return caption


def table(rows: list[Row]) -> Table:
    split = _split(rows)
    rows = sorted(
        (row for row in rows if row[f"{split}_f1"]), key=lambda row: (not row.get("is_baseline"), row["runs"])
    )
    datasets = sorted({row["dataset"] for row in rows})
    best = {name: max(row[f"{split}_f1"]["mean"] for row in rows if row["dataset"] == name) for name in datasets}
    keys = _naming_keys(rows)
    systems: dict[str, list[Cell | None]] = defaultdict(lambda: [None] * len(datasets))
    for row in rows:
        spread = row[f"{split}_f1"]
        is_significant = (row.get("against_baseline") or {"p_value": 1})["p_value"] < _SIGNIFICANT
        name = _name(row, keys)
        column = datasets.index(row["dataset"])
        name += f" (dev set {row['dev_set']})" if systems[name][column] else ""
        systems[name][column] = Cell(mean_and_deviation(spread), spread["mean"] == best[row["dataset"]], is_significant)
    return Table(datasets, dict(systems), _caption(rows, split))


def in_markdown(found: Table) -> str:
    def cell(entry: Cell | None) -> str:
        return (
            ""
            if entry is None
            else (f"**{entry.figure}**" if entry.is_best else entry.figure) + "†" * entry.is_significant
        )

    lines = [
        ["model", *map(literal, found.datasets)],
        *([literal(name), *map(cell, cells)] for name, cells in found.systems.items()),
    ]
    head, *body = (f"| {' | '.join(line)} |" for line in lines)
    return "\n".join([head, "|---" * len(lines[0]) + "|", *body, "", found.caption])


def _latex(text: str) -> str:
    escaped = "".join(_IN_LATEX.get(character, character) for character in " ".join(text.split()))
    return escaped.replace("±", r"$\pm$").replace("†", r"$^\dagger$")


def in_latex(found: Table) -> str:
    """It needs no package."""

    def cell(entry: Cell | None) -> str:
        if entry is None:
            return ""
        return (rf"\textbf{{{_latex(entry.figure)}}}" if entry.is_best else _latex(entry.figure)) + _latex(
            "†" * entry.is_significant
        )

    def line(cells: list[str]) -> str:
        return "    " + " & ".join(cells) + r" \\"

    body = [line([_latex(name), *map(cell, cells)]) for name, cells in found.systems.items()]
    opening = [r"\begin{table}", r"  \centering", rf"  \begin{{tabular}}{{l{'r' * len(found.datasets)}}}"]
    closing = [r"  \end{tabular}", rf"  \caption{{{_latex(found.caption)}}}", r"\end{table}"]
    rule = r"    \hline"
    return "\n".join([*opening, rule, line(["Model", *map(_latex, found.datasets)]), rule, *body, rule, *closing])


def _axis(rows: list[Row], given: str | None) -> str:
    def is_numeric(key: str) -> bool:
        return all(type(row["settings"][key]) in (int, float) for row in rows)

    chosen = {key for row in rows for key in row["automatic"]}
    numeric = sorted(filter(is_numeric, rows[0]["settings"]), key=chosen.__contains__)
    if not numeric:
        raise NerlabError("these runs differ in no numeric setting. Sweep over one, such as data.train_share.")
    if given and given not in numeric:
        raise NerlabError(f"these runs do not differ in a number called {given}. {suggest(given, numeric)}")
    return given or numeric[0]


def _curves(rows: list[Row], key: str, split: str) -> dict[str, list[tuple[float, float, float]]]:
    """Return the points of each system on each dataset: the setting's value, the mean F1 and its deviation."""
    keys = [name for name in _naming_keys(rows, but=key) if name != "sentences"]
    lines: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["settings"][key]):
        spread = row[f"{split}_f1"]
        point = row["settings"][key], 100 * spread["mean"], 100 * (spread["deviation"] or 0)
        lines[f"{_name(row, keys)} on {row['dataset']}".replace("$", r"\$")].append(point)
    return lines


def plot(rows: list[Row], path: Path, setting: str | None) -> None:
    """Draw a line for each system and dataset, with bars of one standard deviation."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(6, 4), layout="constrained")
    split = _split(rows)
    rows = [row for row in rows if row[f"{split}_f1"]]
    if len({row["sentences"] for row in rows}) > 1 and all(row["sentences"] for row in rows):
        rows = [row | {"settings": row["settings"] | {"sentences": row["sentences"]}} for row in rows]
    key = _axis(rows, setting)
    axes = figure.subplots()
    for name, points in _curves(rows, key, split).items():
        axes.errorbar(*zip(*points, strict=True), marker="o", capsize=3, label=name)
    values = sorted({row["settings"][key] for row in rows})
    if values[0] > 0 and values[-1] >= 10 * values[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.set(xlabel=key, ylabel=f"{split} F1")
    axes.grid(alpha=0.3)
    axes.legend()
    _save(figure, path)


def _save(figure: Any, path: Path) -> None:
    kind = path.suffix.lower().removeprefix(".")
    if not re.fullmatch("png|pdf|svg", kind):
        raise NerlabError("a plot is .png, .pdf or .svg. Choose one of those.", Location(str(path)))
    drawing = io.BytesIO()
    figure.savefig(drawing, format=kind, dpi=150)
    with atomic_file(path) as file:
        file.write(drawing.getvalue())
