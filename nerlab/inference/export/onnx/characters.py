"""From code points as they stand to the units that a model reads, as `corpus.text.cleaning` and `Splitter` do it."""

import re
from typing import NamedTuple

import numpy as np

from nerlab.corpus.text import cleaning
from nerlab.corpus.text.latin_words import LETTERS
from nerlab.corpus.text.sentences import IN_A_LATIN_NAME, SPACE, Splitter
from nerlab.corpus.text.tokenising import CJK
from nerlab.inference.export.onnx.graph import FLOAT, INT64, Graph, Value
from nerlab.lexicon.columns import text_of

CODES = 0x40000  # all code points from here on are alike
_LATIN = 0x250  # and none from here on may stand beside the space in a Latin name


class Units(NamedTuple):
    """All but the lengths are [batch, time]."""

    lengths: Value
    codes: Value
    origins: Value  # each one's offset in the text that was given
    follows_gap: Value  # whether white space, which no entity may hold, was skipped before it
    is_gap: Value  # whether it is such white space itself
    is_space: Value


def shifted(g: Graph, values: Value, step: int) -> Value:
    """Return each position's neighbour `step` places on, which is 0 beyond the ends. `values` are integers."""
    padded = g.Pad(values, [0, max(-step, 0), 0, max(step, 0)])
    return g.Slice(padded, [max(step, 0)], values.size(1) + max(step, 0), [1])


class Text:
    """Rows of code points, padded with 0, which can be tested and thinned out."""

    def __init__(self, g: Graph, codes: Value, origins: Value) -> None:
        self.g = g
        self.codes = codes
        self.origins = origins

    def matches(
        self, pattern: str | re.Pattern[str], step: int = 0, *, around: str = "{}", limit: int = CODES
    ) -> Value:
        """Return whether the character `step` places on matches, when it is put in the text `around`."""
        search = re.compile(pattern).search
        table = np.array([bool(search(around.format(character))) for character in text_of(np.arange(limit))])
        table = np.append(np.trim_zeros(table, "b"), False)
        return self.g.Gather(table, self.g.Min(shifted(self.g, self.codes, step), len(table) - 1))

    def packed(self, values: Value, is_kept: Value) -> Value:
        """Return the kept integers of each row, moved to its left."""
        kept = is_kept.to(INT64)
        places = self.g.Max(self.g.CumSum(kept, 1) - 1, 0)
        return self.g.ScatterElements(values * 0, places, values * kept, axis=1, reduction="add")

    def only(self, is_kept: Value) -> "Text":
        return Text(self.g, self.packed(self.codes, is_kept), self.packed(self.origins, is_kept))


def _without_invisible(text: Text) -> Text:
    is_joiner = text.matches(cleaning.IGNORED, around="字{}") & text.matches(f"[{CJK}]", -1)
    return text.only(~(text.matches(cleaning.IGNORED) | is_joiner))


def _without_padding(text: Text) -> Text:
    """A chunk is what lies between two spaces."""
    g = text.g
    is_space = text.codes.equals(ord(" "))
    in_chunk = ~is_space & (text.codes > 0)
    chunk = g.CumSum(is_space.to(INT64), 1, exclusive=1)

    def by_chunk(flags: Value) -> Value:
        return g.ScatterElements(chunk * 0, chunk, flags.to(INT64), axis=1, reduction="add")

    def total(values: Value) -> Value:
        return g.ReduceSum(values.to(FLOAT), [1])

    sizes = by_chunk(in_chunk)
    chinese = sizes * (by_chunk(text.matches(cleaning.IDEOGRAPHIC)) > 0).to(INT64)
    count = total(chinese > 0)
    is_unpadded = (count < float(cleaning.LEAST_CHUNKS)) | (total(chinese) > count * float(cleaning.LONGEST_MEAN))
    is_unpadded = is_unpadded | (total(chinese.equals(1)) < count * cleaning.SINGLE_SHARE)
    left, right = (g.GatherElements(values, chunk, axis=1) for values in (sizes, shifted(g, sizes, 1)))
    between_words = text.matches("[A-Za-z0-9]", -1, limit=128) & text.matches("[A-Za-z0-9]", 1, limit=128)
    is_padding = is_space & (left > 0) & (right > 0) & ~(between_words & (left + right > 2))
    return text.only(is_unpadded | ~is_padding)


def _is_in_a_latin_name(text: Text) -> Value:
    def stands(step: int, around: str) -> Value:
        return text.matches(IN_A_LATIN_NAME, step, around=around, limit=_LATIN)

    after_a_letter = stands(-1, "{} 1") & stands(1, "a {}")
    after_a_digit = stands(-1, "{} a") & stands(1, "1 {}")
    return stands(0, "a{}a") & (after_a_letter | after_a_digit)


def _is_gap(text: Text, splitter: Splitter) -> Value:
    """Return where there is white space that no entity may hold."""
    kinds = {"\t": r"\t", " ": r"[^\S\t\r\n]"}
    held = [kinds[kind] for kind in splitter.joins] if splitter.spaces != "cut" else []
    is_gap = text.matches(SPACE) & ~text.matches("|".join(held)) if held else text.matches(SPACE)
    return is_gap & ~_is_in_a_latin_name(text) if splitter.latin_names else is_gap


def units_of(g: Graph, codes: Value, splitter: Splitter) -> Units:
    text = Text(g, codes, codes * 0 + codes.count(1))
    text = _without_invisible(text) if splitter.cleans else text
    text = text.only(~text.matches(cleaning.EMOJI)) if splitter.skips_emoji else text
    text = _without_padding(text) if splitter.unpads else text
    is_gap = _is_gap(text, splitter)
    is_kept = (text.codes > 0) & ~text.matches(r"[\r\n]" if splitter.spaces == "tag" else SPACE)
    gaps_so_far = text.packed(g.CumSum((is_gap & ~is_kept).to(INT64), 1), is_kept)
    kept = text.only(is_kept)
    lengths = g.ReduceSum(is_kept.to(INT64), [1], keepdims=0)
    follows_gap = gaps_so_far > shifted(g, gaps_so_far, -1)
    is_kept_gap = text.packed(is_gap.to(INT64), is_kept) > 0
    return Units(lengths, kept.codes, kept.origins, follows_gap, is_kept_gap, kept.matches(SPACE))


def snapped(g: Graph, codes: Value, rows: Value, offsets: Value) -> Value:
    """Return each offset moved to the nearer end of the Latin word that it lies in. Each row of `codes` ends in 0."""
    text = Text(g, codes, codes)
    is_edge = ~g.Reshape(text.matches(f"[{LETTERS}]", -1) & text.matches(f"[{LETTERS}]"), [-1])
    edges = is_edge.count(0).where(is_edge)
    places = rows * codes.size(1) + offsets
    number = (g.CumSum(is_edge.to(INT64), 0) - 1)[places]
    before, after = edges[number], edges[g.Min(number + 1, edges.size(0) - 1)]
    return offsets + g.Where(places - before > after - places, after, before) - places
