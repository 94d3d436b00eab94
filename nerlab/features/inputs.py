"""What a model reads of each unit, in the order in which the parts are joined. Every engine goes by this list."""

from typing import Literal, NamedTuple

from nerlab.features.featuriser import Featuriser

FIRST_OFFSET = -2
OFFSETS = {"units": range(FIRST_OFFSET, 3), "bigrams": range(FIRST_OFFSET, 2)}  # the n-grams that score a position
SCALE = 0.25  # of the n-gram scores, which slows their learning


class Input(NamedTuple):
    kind: Literal["transformer", "table", "spelling", "vectors"]  # an engine has one function for each
    name: str  # of its array in a batch
    module: str  # that holds its weights, in the embedder


def unit_inputs(featuriser: Featuriser) -> list[Input]:
    sizes = featuriser.sizes
    columns = [*(name for name in sizes if name.startswith("column")), "shapes"]
    possible = [
        Input("table", "units", "units"),
        Input("table", "bigrams", "bigrams"),
        Input("spelling", "letters", "spelling"),
        *(Input("table", name, f"columns.{name}") for name in columns),
        Input("vectors", "subword_vectors", ""),
    ]
    first = [Input("transformer", "states", "transformer")] if featuriser.subwords else []
    return first + [given for given in possible if given.name in sizes]
