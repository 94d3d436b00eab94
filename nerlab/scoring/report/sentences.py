"""The wrong sentences, with the gold spans above their text and the predicted spans below it."""

from collections.abc import Iterator
from html import escape
from itertools import pairwise

from nerlab.corpus.text.document import Document
from nerlab.corpus.text.markup import hue
from nerlab.scoring.analysis import mistakes
from nerlab.scoring.counts import Key, Pair

_CONTEXT = 80  # characters shown on each side of a mistake


def _regions(spans: set[Key]) -> Iterator[list[Key]]:
    """Groups of spans that overlap each other."""
    group: list[Key] = []
    reach = 0
    for span in sorted(spans):
        if group and span[0] >= reach:
            yield group
            group = []
        group.append(span)
        reach = max(reach, span[1])
    yield from [group] * bool(group)


def _bars(spans: list[Key], column: dict[int, int], side: str, notes: dict[Key, str]) -> str:
    """Spans that overlap fall onto further lines."""
    bars = [
        f'<b style="--hue:{hue(label)};grid-column:{column[start]}/{column[end]}">'
        f"{escape(label)}{notes.get((start, end, label), '')}</b>"
        for start, end, label in spans
    ]
    return f'<span class="{side}">{"".join(bars) or "<i>none</i>"}</span>'


def _region(text: str, group: list[Key], pair: Pair, confidences: dict[Key, float]) -> str:
    gold, predicted = ([span for span in group if span in side] for side in pair)
    edges = sorted({edge for span in group for edge in span[:2]})
    if gold == predicted:
        label = gold[0][2]
        return f'<u style="--hue:{hue(label)}" title="{escape(label)}">{escape(text[edges[0] : edges[-1]])}</u>'
    column = {edge: n for n, edge in enumerate(edges, 1)}
    notes = {span: f" {confidences[span]:.0%}" for span in predicted if span in confidences}
    cells = "".join(f"<span>{escape(text[start:end])}</span>" for start, end in pairwise(edges))
    above = _bars(gold, column, "gold", {})
    below = _bars(predicted, column, "predicted", notes)
    return f'<span class="region" style="--columns:{len(edges) - 1}">{above}{cells}{below}</span>'


def _plain(text: str) -> str:
    return escape(text if len(text) <= 2 * _CONTEXT else f"{text[:_CONTEXT]} […] {text[-_CONTEXT:]}")


def side_by_side(text: str, pair: Pair, confidences: dict[Key, float]) -> str:
    """The text as HTML, with the first set's spans above it and the second's below. Shared ones are underlined."""
    parts = []
    done = 0
    for group in _regions(pair[0] | pair[1]):
        parts += [_plain(text[done : group[0][0]]), _region(text, group, pair, confidences)]
        done = max(span[1] for span in group)
    return "".join([*parts, _plain(text[done:])])


def where(document: Document) -> str:
    place = document.place
    return "" if place is None else f"line {place.line} · " if place.line else f"{place.file} · "


def card(gold: Document, predicted: Document, pair: Pair, numbers: dict[str, int]) -> tuple[float, str]:
    """The confidence of its surest wrong prediction, and its HTML. `numbers` stand for the labels in the filters."""
    confidences = {span.key: span.confidence for span in predicted.entities if span.confidence is not None}
    found = mistakes(*pair)
    keys = sorted({f"{m.kind}:{numbers[span[2]]}" for m in found for span in (m.gold, *m.predicted) if span})
    kinds = ", ".join(dict.fromkeys(mistake.kind.replace("_", " ") for mistake in found))
    body = f"<small>{escape(where(gold))}{kinds}</small><p>{side_by_side(gold.text, pair, confidences)}</p>"
    surest = max((confidences.get(span, 0) for span in pair[1] - pair[0]), default=-1)
    return surest, f'<li data-errors="{" ".join(keys)}">{body}</li>'
