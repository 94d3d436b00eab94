"""Baidu's LAC, ready made, in an environment of its own:

pip install paddlepaddle==2.6.2 "setuptools<80" wheel && pip install --no-build-isolation lac==2.1.2
"""

import sys
from itertools import accumulate

from benchmarks.taggers import Spans, Tag

_LABELS = {"PER": "PER", "LOC": "LOC", "ORG": "ORG", "nr": "PER", "ns": "LOC", "nt": "ORG"}


def load(model: str, threads: int) -> Tag:
    """`model` is the folder of LAC's own model, which it finds by itself."""
    import paddle.base

    sys.modules["paddle.fluid"] = paddle.fluid = paddle.base  # its name when LAC was written
    sys.modules["paddle.fluid.core"] = paddle.base.core
    from LAC import LAC

    return LAC(mode="lac").run


def spans(found: list[list[list[str]]]) -> list[Spans]:
    def of(words: list[str], tags: list[str]) -> Spans:
        ends = accumulate(map(len, words))
        tagged = zip(words, tags, ends, strict=True)
        return [(end - len(word), end, _LABELS[tag]) for word, tag, end in tagged if tag in _LABELS]

    return [of(*sentence) for sentence in found]
