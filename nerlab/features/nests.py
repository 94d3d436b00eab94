"""The inner chain of a nested head, which tags the inside of a span with the spans that lie directly in it.

The insides of a sentence's spans are laid end to end in one row. Each of their units has a *place*, which is its
parent's label and whether it is the parent's first unit, its last, both or neither. The place bars the tags that would
leave the parent, so the insides are independent.

A child may be as wide as its parent only if its label comes later. Then a nest is built in exactly one way, and
decoding ends. To know that a child began at its parent's first unit, the chain has each label twice.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from nerlab.corpus.text.schemes import Scheme, UnitSpan
from nerlab.features.batches import Arrays, ranges
from nerlab.features.tags import TagSet


class Nests:
    def __init__(self, labels: Sequence[str]) -> None:
        self.ids = {label: n for n, label in enumerate(labels)}
        count = len(labels)
        self.tag_set = TagSet(Scheme("bioes", [f"{n:06}" for n in range(2 * count)]))
        allowed = np.zeros((count, 2, 2, len(self.tag_set.names)), bool)
        allowed[..., self.tag_set.label_of < 0] = True
        for parent, first, last, (label, opens, closes) in product(
            range(count), (0, 1), (0, 1), np.ndindex(self.tag_set.inside.shape)
        ):
            from_the_start = label >= count
            fits = (opens and from_the_start) if first else not (opens and from_the_start)
            is_repeat = from_the_start and label - count <= parent
            allowed[parent, first, last, self.tag_set.inside[label, opens, closes]] = fits and not (
                last and (is_repeat or not closes)
            )
        self.penalties = np.where(allowed, 0, -np.inf).astype(np.float32).reshape(4 * count, -1)  # [place, tag]

    def insides(self, parents: np.ndarray) -> np.ndarray:
        """Rows of (sentence, unit, place, parent) for the units of spans that are sorted by sentence."""
        sentence, start, end, label = parents.T
        parent = np.repeat(np.arange(len(parents)), end - start)
        unit = ranges(start, end - start)
        place = 4 * label[parent] + 2 * (unit == start[parent]) + (unit == end[parent] - 1)
        return np.stack([sentence[parent], unit, place, parent], 1)

    def labelled(self, sentences: Sequence[Sequence[UnitSpan]]) -> np.ndarray:
        """Rows of (sentence, unit, place, tag) for the insides of every span, at all depths. No two spans may cross."""
        parents = list[tuple[int, ...]]()
        children = list[tuple[int, ...]]()
        for sentence, spans in enumerate(sentences):
            ordered = sorted({(a, b, self.ids[label]) for a, b, label in spans}, key=lambda s: (s[0], -s[1], s[2]))
            children += [(len(parents) + parent, *span) for parent, span in _with_parents(ordered)]
            parents += [(sentence, *span) for span in ordered]
        table = np.array(parents, np.int64).reshape(-1, 4)
        rows = self.insides(table)
        sizes = table[:, 2] - table[:, 1]
        rows[:, 3] = self.tag_set.ids["O"]
        origins = sizes.cumsum() - sizes - table[:, 1]
        for parent, start, end, label in children:
            tags = self.tag_set.inside[label + len(self.ids) * (start == table[parent, 1])]
            inside = rows[origins[parent] + start :]
            inside[: end - start, 3] = [tags[int(unit == start), int(unit == end - 1)] for unit in range(start, end)]
        return rows

    def children(self, rows: np.ndarray, lengths: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spans `found` in padded insides, as spans of their sentences; and the parent of each."""
        sentence, unit, _, parent = rows[(lengths.cumsum() - lengths)[found[:, 0]] + found[:, 1]].T
        return np.stack([sentence, unit, unit + found[:, 2] - found[:, 1], found[:, 3] % len(self.ids)], 1), parent


def _with_parents(ordered: list[tuple[int, int, int]]) -> Iterator[tuple[int, tuple[int, int, int]]]:
    open_spans: list[int] = []
    for index, span in enumerate(ordered):
        while open_spans and ordered[open_spans[-1]][1] <= span[0]:
            open_spans.pop()
        if open_spans:
            yield open_spans[-1], span
        open_spans.append(index)


def padded(rows: np.ndarray, lengths: np.ndarray, time: int) -> Arrays:
    """Insides as arrays [len(lengths), longest]. "inner_units" index the flattened batch, whose width is `time`."""
    mask = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    table = np.zeros((3, *mask.shape), np.int64)
    table[:, mask] = rows[:, 0] * time + rows[:, 1], rows[:, 2], rows[:, 3]
    return {"inner_units": table[0], "inner_places": table[1], "inner_tags": table[2], "inner_mask": mask}
