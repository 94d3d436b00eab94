"""nerlab, with 8-bit products whatever the model was saved with."""

import nerlab
from benchmarks.taggers import Tag
from benchmarks.taggers.ours import spans

__all__ = ["load", "spans"]


def load(model: str, threads: int) -> Tag:
    return nerlab.load(model, threads=threads, precision="int8").predict
