"""The one rule by which settings follow the corpus.

A setting whose value is `auto` is read from the table of the same name under the config's `auto` key. A table is

- a list, with a value for each corpus size in `auto.sentences`; between two sizes, numbers are interpolated on a
  logarithmic scale; or
- a mapping, from which the first trait that the corpus has picks a table or a value; `other` always does.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from nerlab.corpus.document import Document
from nerlab.corpus.tokenising import is_chinese
from nerlab.errors import NerlabError

AUTO = "auto"
_LONG = 200  # a longer text is cut into sentences
_USUAL = 50  # of about this length


class CorpusProfile(NamedTuple):
    sentences: int
    traits: frozenset[str] = frozenset()  # "chinese"; "student", which learns from a teacher's labels

    @classmethod
    def of(cls, gold: Sequence[Document], taught: Sequence[Document], spaced: bool) -> "CorpusProfile":
        documents = [*gold, *taught]
        lengths = (document.text.count(" ") if spaced else len(document.text) for document in documents)
        sentences = sum(length // _USUAL if length > _LONG else 1 for length in lengths)
        traits = {"chinese": is_chinese(documents), "student": bool(taught)}
        return cls(sentences, frozenset(name for name, has in traits.items() if has))


TYPICAL = CorpusProfile(4000)  # stands in until the data has been read


def _between(low: Any, high: Any, share: float) -> Any:
    if not all(type(value) in (int, float) and value > 0 for value in (low, high)):
        return low if share < 0.5 else high
    value = low ** (1 - share) * high**share
    if type(low) is float or type(high) is float:
        return float(f"{value:.2g}")
    step = 8 if low % 8 == high % 8 == 0 else 1  # widths stay whole vector registers
    return step * round(value / step)


def _read(table: Any, sizes: Sequence[int], corpus: CorpusProfile) -> Any:
    while isinstance(table, Mapping):
        table = next((value for trait, value in table.items() if trait in corpus.traits), table["other"])
    if not isinstance(table, list) or len(table) != len(sizes):
        return table
    upper = bisect_right(sizes, corpus.sentences)
    if upper in (0, len(sizes)):
        return table[min(upper, len(sizes) - 1)]
    share = math.log(corpus.sentences / sizes[upper - 1]) / math.log(sizes[upper] / sizes[upper - 1])
    return _between(table[upper - 1], table[upper], share)


def automatic_keys(values: Mapping[str, Any], tables: Mapping[str, Any]) -> list[str]:
    return [key for key, value in values.items() if isinstance(value, str) and value == AUTO and key in tables]


def choose(keys: Iterable[str], tables: Mapping[str, Any], corpus: CorpusProfile) -> dict[str, Any]:
    """The value of each key for this corpus."""
    try:
        return {key: _read(tables[key], tables["sentences"], corpus) for key in keys}
    except (KeyError, TypeError, ValueError, ZeroDivisionError) as error:
        raise NerlabError(f"the tables under auto cannot be read ({error!r}). See configs/train.yaml.") from None


def filled(values: Mapping[str, Any], tables: Mapping[str, Any], corpus: CorpusProfile) -> dict[str, Any]:
    """One group of settings, with a value in place of each `auto`."""
    return dict(values) | choose(automatic_keys(values, tables), tables, corpus)
