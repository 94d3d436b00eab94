"""One self-contained page: the scores, the learning curves, a confusion matrix and the wrong sentences."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from nerlab.corpus.text.document import Document
from nerlab.scoring.analysis import KINDS, confusions
from nerlab.scoring.calibration import outcomes
from nerlab.scoring.counts import FIGURES, Pair, figures, span_pairs
from nerlab.scoring.report.sentences import card
from nerlab.scoring.tables import HEADINGS, remarks, score_rows

MAX_SENTENCES = 5000


def table(head: Sequence[str], rows: Sequence[tuple[str, Sequence[str]]], name: str) -> str:
    """Each row is its heading and its cells, the cells as HTML."""
    top = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in head)
    body = "".join(f'<tr><th scope="row">{escape(heading)}</th>{"".join(cells)}</tr>' for heading, cells in rows)
    return f'<div class="scrolls"><table id="{name}"><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table></div>'


def _matrix(pairs: Sequence[Pair], labels: Sequence[str]) -> str:
    counts = confusions(pairs)
    sides = [*labels, None]
    worst = max((n for (gold, predicted), n in counts.items() if gold != predicted), default=1)

    def cell(gold: str | None, predicted: str | None) -> str:
        if not (n := counts[gold, predicted]):
            return "<td></td>"
        if gold == predicted:
            return f'<td class="right">{n:,}</td>'
        return f'<td style="--heat:{n / worst:.2f}">{n:,}</td>'

    rows = [(gold or "no span", [cell(gold, predicted) for predicted in sides]) for gold in sides]
    return table(["gold ↓", *labels, "no span"], rows, "confusions")


def _figure(caption: str, drawing: str, ticks: Sequence[tuple[int, int, str]]) -> str:
    labels = "".join(f'<text x="{x}" y="{y}">{label}</text>' for x, y, label in ticks)
    svg = f'<svg viewBox="0 0 360 158" aria-hidden="true"><path d="M48 10V136H354"/>{drawing}{labels}</svg>'
    return f"<figure><figcaption>{caption}</figcaption>{svg}</figure>"


def _curve(title: str, values: Sequence[float]) -> str:
    low = min(values)
    high = max(values)
    xs = [52 + 296 * n / max(len(values) - 1, 1) for n in range(len(values))]
    points = [(x, 130 - 115 * (value - low) / (high - low or 1)) for x, value in zip(xs, values, strict=True)]
    dots = "".join(
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5"><title>epoch {n}: {value:.2f}</title></circle>'
        for n, ((x, y), value) in enumerate(zip(points, values, strict=True), 1)
    )
    ticks = [(44, 19, f"{high:.2f}"), (44, 134, f"{low:.2f}"), (56, 152, "1"), (352, 152, f"epoch {len(values)}")]
    return _figure(title, f'<polyline points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in points)}"/>{dots}', ticks)


def _thresholds(predicted: Sequence[Document], pairs: Sequence[Pair]) -> str:
    """Precision and recall against the threshold, with a table of a few points."""
    probabilities, right = outcomes(predicted, pairs)
    gold = sum(len(wanted) for wanted, _ in pairs)
    if not len(probabilities):
        return ""
    rows = [
        (n / 100, figures(int(right[kept].sum()), int(kept.sum()), gold))
        for n in range(100)
        if (kept := probabilities >= n / 100).any()
    ]
    points = {name: [f"{52 + 296 * at:.1f},{130 - 115 * row[name]:.1f}" for at, row in rows] for name in FIGURES[:2]}
    lines = "".join(f'<polyline class="{name}" points="{" ".join(corners)}"/>' for name, corners in points.items())
    ticks = [
        (44, 19, "100"),
        (44, 76, "50"),
        (44, 134, "0"),
        (56, 152, "0"),
        (208, 152, "0.5"),
        (352, 152, "threshold 1"),
    ]
    title = '<b class="precision">Precision</b> and <b class="recall">recall</b> against the threshold'
    listed = [
        (f"{at:g}", [f"<td>{100 * row[name]:.2f}</td>" for name in FIGURES])
        for at, row in rows
        if at in (0, 0.5, 0.7, 0.9, 0.95)
    ]
    points_table = table(["threshold", "precision", "recall", "F1"], listed, "thresholds")
    both = _figure(title, lines, ticks) + points_table
    return f'<section class="wide"><h2>Confidence</h2><div class="curves">{both}</div></section>'


def _choice(name: str, title: str, options: dict[Any, str]) -> str:
    listed = "".join(f'<option value="{value}">{escape(text)}</option>' for value, text in options.items())
    return f'<label>{title} <select id="{name}"><option value="">any</option>{listed}</select></label>'


def report(
    title: str,
    gold: Sequence[Document],
    predicted: Sequence[Document],
    scores: dict[str, Any],
    task: str = "ner",
    history: Sequence[dict[str, float]] = (),
) -> str:
    pairs = span_pairs(gold, predicted)
    numbers = {label: n for n, label in enumerate(scores["per_type"])}
    wrong = [card(*item, numbers) for item in zip(gold, predicted, pairs, strict=True) if item[2][0] != item[2][1]]
    wrong.sort(key=lambda entry: -entry[0])
    cut = f" Only the first {MAX_SENTENCES:,} are on this page." * (len(wrong) > MAX_SENTENCES)
    rows = [(row[0], [f"<td>{cell}</td>" for cell in row[1:]]) for row in score_rows(scores)]
    curves = ""
    if history:
        curves = _curve("Training loss", [row["loss"] for row in history])
        curves += _curve("Dev F1", [100 * row["dev_f1"] for row in history])
        curves = f'<section class="wide"><h2>Learning curves</h2><div class="curves">{curves}</div></section>'
    style, script = ((Path(__file__).parent / name).read_text("utf-8") for name in ("report.css", "filters.js"))
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{style}</style>
<header><h1>F1 {100 * scores["f1"]:.2f}</h1><p>{escape(title)}</p></header>
<main>
<section><h2>Scores</h2>{table(HEADINGS, rows, "scores")}
{"".join(f"<p>{escape(line)}</p>" for line in remarks(scores, task))}</section>
<section><h2>Confusions</h2>{_matrix(pairs, list(numbers))}
<p>Columns are predictions. A span with a wrong boundary meets “no span” on both sides.</p></section>
{curves}
{_thresholds(predicted, pairs)}
<section class="wide"><h2>Wrong sentences</h2>
<p>{len(wrong):,} of {len(gold):,}, the most confident mistakes first.{cut}
Gold spans stand above the text and predicted spans below it. Correct spans are underlined.</p>
<form>{_choice("type", "Type", {n: label for label, n in numbers.items()})}
{_choice("kind", "Error", {kind: kind.replace("_", " ") for kind in KINDS})}<output id="shown"></output></form>
<ol id="sentences" lang="zh">{chr(10).join(html for _, html in wrong[:MAX_SENTENCES])}</ol></section>
</main><script>{script}</script></html>
"""
