"""A network's embeddings in numpy: its trained tables, with the pretrained vectors projected into them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nerlab.features.batches import Arrays
from nerlab.features.featuriser import Featuriser
from nerlab.features.inputs import OFFSETS, SCALE
from nerlab.features.word_sets import LONGEST
from nerlab.lexicon.quantised import in_float32
from nerlab.lexicon.vectors import Vectors

_BLOCK = 2048  # vectors that are unpacked at a time


def trained_rows(featuriser: Featuriser, weights: Arrays, name: str, key: str) -> np.ndarray:
    table = weights[f"{key}.weight"]
    if len(table) != len(featuriser.vocabularies[name]):
        raise ValueError(f"the table of {name} does not match the vocabulary")
    return table


def projected_vectors(featuriser: Featuriser, weights: Arrays, name: str, key: str) -> Vectors:
    """Return the pretrained vectors of the vocabulary `name`, through the projection of the module `key`."""
    vectors = featuriser.vectors.get(name)
    if vectors is None:
        return Vectors([], np.zeros((1, weights[f"{key}.weight"].shape[1]), np.float32))
    blocks = (in_float32(vectors.matrix, slice(top, top + _BLOCK)) for top in range(0, len(vectors.matrix), _BLOCK))
    return replace(vectors, matrix=np.concatenate([block @ weights[f"{key}.projection"] for block in blocks]))


def word_module(featuriser: Featuriser) -> str:
    """Return the name of the module that holds the tables of words, classes and lengths."""
    return "extra" if featuriser.word_sets else "encoder.words"


def kinds_of(classes: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    return classes * (LONGEST + 1) + np.minimum(lengths, LONGEST)


class Kinds(NamedTuple):
    words: np.ndarray  # [kinds, word width]
    marks: np.ndarray  # [2, kinds, input width]


def kind_rows(featuriser: Featuriser, weights: Arrays, *, with_kinds: bool) -> Kinds:
    if featuriser.lexicon is None:
        return Kinds(np.zeros((0, 0), np.float32), np.zeros((2, 0, 0), np.float32))
    module = word_module(featuriser)
    classes = trained_rows(featuriser, weights, "classes", f"{module}.classes")
    rows = (classes[:, None] + weights[f"{module}.lengths.weight"]).reshape(-1, classes.shape[1]) * with_kinds
    words, marks = np.split(rows, [weights[f"{module}.words.weight"].shape[1]], 1)
    return Kinds(np.ascontiguousarray(words), np.stack(np.split(marks, 2, 1)))


def ngram_scores(featuriser: Featuriser, weights: Arrays, name: str) -> np.ndarray:
    """Return [vocabulary, offsets, tags], with no offsets if the model has no such scores."""
    tags = len(weights["head.linear.bias"])
    size = featuriser.sizes.get(name, 1)
    scores = weights.get(f"head.ngrams.{name}.weight")
    if scores is None:
        return np.zeros((size, 0, tags), np.float32)
    return SCALE * np.asarray(scores, np.float32).reshape(size, len(OFFSETS[name]), tags)
