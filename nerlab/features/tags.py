"""A scheme's tags as ids: the passage between spans and the arrays that the chain layer works on."""

from itertools import product

import numpy as np

from nerlab.corpus.text.schemes import OUTSIDE, SCHEMES, UNKNOWN, Scheme, joins, parse_tag
from nerlab.errors import NerlabError


class TagSet:
    """Spans are rows of (sentence, start, end, label id), in units, with the end exclusive."""

    def __init__(self, scheme: Scheme) -> None:
        if scheme.name == "iob1":
            raise NerlabError(f"IOB1 is for files only. Train with one of: {', '.join(SCHEMES)}.")
        self.scheme = scheme
        self.names = scheme.tags
        self.ids = {name: index for index, name in enumerate(self.names)} | {UNKNOWN: -1}
        tags = [parse_tag(name) or OUTSIDE for name in self.names]
        self.label_of = np.array([scheme.labels.index(tag.label) if tag.label else -1 for tag in tags])
        self.joins = np.array([[joins(before, after) for after in tags] for before in tags])
        # Laid out as a CRF's moves are: transitions [from, to], then the first tags, then the last.
        legal = [[scheme.allows(before, after) for after in self.names] for before in [*self.names, None]]
        self.legal = np.array([*legal, [scheme.allows(name, None) for name in self.names]])
        inside = [self.ids[scheme.tag(*key)] for key in product(scheme.labels, (False, True), (False, True))]
        self.inside = np.array(inside, np.int64).reshape(-1, 2, 2)  # [label, is first, is last]

    @property
    def bio_classes(self) -> np.ndarray:
        """For each tag: 0 for O, 1 + 2 × label if it may open an entity, and 2 + 2 × label if it only goes on."""
        opens = np.isin(np.arange(len(self.names)), self.inside[:, 1])
        return np.where(self.label_of < 0, 0, 2 + 2 * self.label_of - opens)

    def allowed(self, tags: np.ndarray) -> np.ndarray:
        """The tags [batch, time, tags] that agree with ids [batch, time] in which −1 stands for unknown.

        An entity may run on into the unknown units beside it.
        """
        unknown = tags < 0
        label = self.label_of[tags]
        allowed = unknown[..., None] | (label[..., None] < 0) & (self.label_of < 0)
        joined = self.joins[tags[:, :-1], tags[:, 1:]] & ~unknown[:, :-1] & ~unknown[:, 1:]
        can_join = np.pad(joined | unknown[:, :-1] | unknown[:, 1:], ((0, 0), (1, 1)))
        can_part = ~np.pad(joined, ((0, 0), (1, 1)))
        for first, last in product((0, 1), repeat=2):
            possible = (can_part if first else can_join)[:, :-1] & (can_part if last else can_join)[:, 1:]
            rows, times = np.nonzero(possible & ~unknown & (label >= 0))
            allowed[rows, times, self.inside[label[rows, times], first, last]] = True
        return allowed

    def spans(self, paths: np.ndarray) -> np.ndarray:
        """The spans of paths [batch, time] that are padded with −1."""
        label = np.where(paths < 0, -1, self.label_of[paths])
        joined = np.zeros((len(paths), paths.shape[1] + 1), bool)
        joined[:, 1:-1] = self.joins[paths[:, :-1], paths[:, 1:]] & (paths[:, :-1] >= 0) & (paths[:, 1:] >= 0)
        rows, starts = np.nonzero((label >= 0) & ~joined[:, :-1])
        lasts = np.nonzero((label >= 0) & ~joined[:, 1:])[1]
        return np.stack([rows, starts, lasts + 1, label[rows, starts]], 1)

    def probabilities(self, spans: np.ndarray, *chain: np.ndarray, pairs: np.ndarray | None = None) -> np.ndarray:
        """The total probability of the paths that hold each span, given emissions, α, marginals, moves and a mask.

        With back(t, i, j) = P(tag i at t−1 | tag j at t), it is the product of three things: the chance of the span's
        last tag with no tag after it that joins it; `back` along the span; and the chance that the tag before it does
        not join it. Spans count unmasked positions only. `pairs` [batch, time, from, to] adds to the transitions.
        """
        emissions, alphas, marginals = (array.reshape(-1, len(self.names)) for array in chain[:3])
        moves, mask = chain[3:]
        position = np.flatnonzero(mask)
        lengths = mask.sum(1)
        row, start, end, label = spans.T
        origin = (lengths.cumsum() - lengths)[row]

        def back(unit: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
            here = position[unit]
            before = position[unit - 1]
            with np.errstate(invalid="ignore"):  # −∞ − −∞, for a tag that no path reaches
                logarithm = alphas[before, i] + moves[i, j] + emissions[here, j] - alphas[here, j]
            if pairs is not None:
                logarithm += pairs.reshape(-1, *pairs.shape[2:])[here, i, j]
            return np.exp(np.where(np.isnan(logarithm), -np.inf, logarithm.clip(max=0)))

        sizes = end - start
        firsts = sizes.cumsum() - sizes
        owner = np.repeat(np.arange(len(spans)), sizes)
        offset = np.arange(len(owner)) - firsts[owner]
        unit = (origin + start)[owner] + offset
        tag = self.inside[label[owner], (offset == 0) * 1, (offset == sizes[owner] - 1) * 1]
        factors = np.where(offset > 0, back(unit, np.roll(tag, 1), tag), 1)
        lasts = firsts + sizes - 1

        closes = marginals[position[unit[lasts]], tag[lasts]].astype(np.float64)
        opens = np.ones(len(spans))
        which, after = np.nonzero(self.joins[tag[lasts]] & (end < lengths[row])[:, None])
        following = unit[lasts][which] + 1
        np.subtract.at(closes, which, marginals[position[following], after] * back(following, tag[lasts][which], after))
        which, before = np.nonzero(self.joins.T[tag[firsts]] & (start > 0)[:, None])
        np.subtract.at(opens, which, back(unit[firsts][which], before, tag[firsts][which]))
        return (opens * np.multiply.reduceat(factors, firsts) * closes).clip(0, 1)
