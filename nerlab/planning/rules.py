"""Settings that follow the corpus. A rule stands at its key, and is one of

- `{by_size: {SENTENCES: VALUE, …}}`: between two sizes, numbers are interpolated on a logarithmic scale;
- `{by_trait: {TRAIT: VALUE, …}}`: the first trait that the corpus has picks a value or a rule; `other` always does.
"""

import math
from bisect import bisect_right
from typing import Any

from nerlab.errors import NerlabError
from nerlab.planning.profile import CorpusProfile

_REGISTER = 8  # numbers


def is_rule(value: Any) -> bool:
    return isinstance(value, dict) and len(value) == 1 and next(iter(value)) in ("by_size", "by_trait")


def _between(key: str, low: Any, high: Any, share: float) -> Any:
    if not all(type(value) in (int, float) and value > 0 for value in (low, high)):
        return low if share < 0.5 else high
    value = low ** (1 - share) * high**share
    if type(low) is float or type(high) is float:
        return float(f"{value:.2g}")
    fills_registers = key.endswith("_size") and low % _REGISTER == high % _REGISTER == 0
    step = _REGISTER if fills_registers else 1
    return step * round(value / step)


def _by_size(key: str, table: dict[Any, Any], sentences: int) -> Any:
    if not table or not all(str(size).isdecimal() and int(size) for size in table):
        raise NerlabError(f"the rule of {key} needs numbers of sentences, as in {{by_size: {{100: 4, 1000: 16}}}}.")
    sizes, values = zip(*sorted((int(size), value) for size, value in table.items()), strict=True)
    upper = bisect_right(sizes, sentences)
    if upper in (0, len(sizes)):
        return values[min(upper, len(sizes) - 1)]
    share = math.log(sentences / sizes[upper - 1]) / math.log(sizes[upper] / sizes[upper - 1])
    return _between(key, values[upper - 1], values[upper], share)


def follow(key: str, rule: Any, corpus: CorpusProfile) -> tuple[Any, list[str]]:
    """The value that a rule gives, and the facts that it went by."""
    facts = []
    while is_rule(rule):
        [(kind, table)] = rule.items()
        if not isinstance(table, dict) or (kind == "by_trait" and "other" not in table):
            raise NerlabError(f"the rule of {key} is incomplete. It takes a mapping, and by_trait needs `other` in it.")
        if kind == "by_size":
            rule = _by_size(key, table, corpus.sentences)
            facts.append(f"{corpus.sentences:,} sentences")
        else:
            trait = next((name for name in table if name in corpus.traits), "other")
            rule = table[trait]
            facts += [trait] if trait != "other" else []
    return rule, facts
