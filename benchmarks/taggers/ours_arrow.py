"""nerlab, through `predict_arrow`."""

import pyarrow as pa

import nerlab
from benchmarks.taggers import Spans, Tag


def load(model: str, threads: int) -> Tag:
    tagger = nerlab.load(model, threads=threads)
    return lambda texts: tagger.predict_arrow(pa.array(texts))


def spans(column: pa.Array) -> list[Spans]:
    return [[(span["start"], span["end"], span["label"]) for span in row] for row in column.to_pylist()]
