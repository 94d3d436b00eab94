"""A new model against an old one: the change for each label, and the spans on which they differ."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from nerlab.corpus.text.document import Document
from nerlab.scoring.counts import Counts, Key, Pair
from nerlab.scoring.significance import paired_test


class Difference(NamedTuple):
    """A document on which the two differ."""

    document: Document
    old: set[Key]
    new: set[Key]
    gold: set[Key] | None  # None for raw text

    @property
    def mended(self) -> set[Key]:
        """The right spans that are new, and the wrong ones that have gone."""
        gold = self.gold or set()
        return (self.new - self.old) & gold | (self.old - self.new) - gold

    @property
    def broken(self) -> set[Key]:
        return (self.old ^ self.new) - self.mended


def differences(
    documents: Sequence[Document], old: Sequence[Pair], new: Sequence[Pair], has_gold: bool
) -> list[Difference]:
    rows = zip(documents, old, new, strict=True)
    return [Difference(each, a[1], b[1], a[0] if has_gold else None) for each, a, b in rows if a[1] != b[1]]


def _only(pairs: Sequence[Pair], label: str) -> list[Pair]:
    return [({s for s in gold if s[2] == label}, {s for s in found if s[2] == label}) for gold, found in pairs]


def _change(old: Sequence[Pair], new: Sequence[Pair]) -> dict[str, Any]:
    before, after = (Counts.of(pairs).scores()["f1"] for pairs in (old, new))
    return {"old_f1": before, "f1": after} | paired_test(old, new)


def changes(old: Sequence[Pair], new: Sequence[Pair], found: Sequence[Difference]) -> dict[str, Any]:
    """F1 before and after with the paired test, in all and under "per_type"; and the spans "mended" and "broken"."""
    labels = sorted({span[2] for pairs in (old, new) for pair in pairs for spans in pair for span in spans})
    per_type = {label: _change(_only(old, label), _only(new, label)) for label in labels}
    counts = {"mended": sum(len(each.mended) for each in found), "broken": sum(len(each.broken) for each in found)}
    return _change(old, new) | counts | {"per_type": per_type}


def disagreements(found: Sequence[Difference]) -> dict[str, dict[str, int]]:
    """For each label, the spans that only one of the two finds."""
    old = Counter(span[2] for each in found for span in each.old - each.new)
    new = Counter(span[2] for each in found for span in each.new - each.old)
    return {label: {"only_old": old[label], "only_new": new[label]} for label in sorted(old | new)}


def change_rows(figures: dict[str, Any]) -> list[list[str]]:
    def row(name: str, change: dict[str, Any]) -> list[str]:
        low, high = (f"{100 * bound:+.2f}" for bound in change["interval"])
        scores = f"{100 * change['old_f1']:.2f}", f"{100 * change['f1']:.2f}", f"{100 * change['difference']:+.2f}"
        return [name, *scores, f"{low} to {high}", f"{change['p_value']:.4f}"]

    return [row(*item) for item in [*figures["per_type"].items(), ("all", figures)]]


CHANGE_HEADINGS = ("type", "old F1", "new F1", "change", "95% interval", "p")
DISAGREEMENT_HEADINGS = ("type", "only the old", "only the new")
