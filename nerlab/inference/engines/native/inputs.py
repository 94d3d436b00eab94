"""What a recurrence reads at each unit and each word. It mirrors the embedders in `models.embedders`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter

import numpy as np

from nerlab.features.batches import Arrays
from nerlab.features.featuriser import Featuriser
from nerlab.features.inputs import unit_inputs
from nerlab.features.subwords import SUBWORD_SCALE
from nerlab.features.word_sets import word_sets
from nerlab.inference.engines.native.folded import FoldedRows
from nerlab.inference.engines.native.layers import Linear
from nerlab.kernels.pooling import pool

_MOST_FOLDED = 60_000  # rows. A larger table stays a product, since its gates could grow to hundreds of megabytes.


@dataclass
class Inputs:
    """An input vector, as the sum of table rows, which can be folded into the gates, and of dense parts."""

    width: int = 0
    tables: dict[str, tuple[np.ndarray, slice]] = field(default_factory=dict)  # by the batch's name for their ids
    rows: dict[str, FoldedRows] = field(default_factory=dict)  # which a batch brings in place of vectors
    dense: list[tuple[Callable[[Arrays], np.ndarray], slice]] = field(default_factory=list)

    def extend(self, width: int) -> slice:
        self.width += width
        return slice(self.width - width, self.width)

    def add_table(self, name: str, weights: Arrays, key: str, featuriser: Featuriser) -> None:
        """A trained table, with its projection of pretrained vectors if it has one."""
        table = weights[f"{key}.weight"]
        if len(table) != len(featuriser.vocabularies[name]):
            raise ValueError(f"the table of {name} does not match the vocabulary")
        columns = self.extend(table.shape[1])
        vectors = featuriser.vectors.get(name)
        is_large = max(len(table), len(vectors.words) if vectors else 0) > _MOST_FOLDED
        if vectors and name != "units" and (is_large or vectors.composes):
            self.rows[name] = FoldedRows(featuriser.vocabularies[name], table, vectors, weights[f"{key}.projection"])
            self.dense.append((itemgetter(f"{name}_vectors"), columns))
            return
        projection = Linear(weights[f"{key}.projection"]) if vectors else None
        if is_large:
            self.dense.append((partial(_look_up, name, table, projection), columns))
            return
        self.tables[name] = table, columns
        if vectors and projection:
            projected = np.pad(projection(vectors.matrix), ((1, 0), (0, 0)))  # the id 0 has no vector
            self.tables[f"{name}_vectors"] = projected, columns

    @property
    def dense_columns(self) -> np.ndarray:
        return np.array([n for _, columns in self.dense for n in range(columns.start, columns.stop)], np.int64)

    def dense_rows(self, batch: Arrays, count: int) -> np.ndarray:
        """[count, dense columns]"""
        parts = [part(batch).reshape(count, columns.stop - columns.start) for part, columns in self.dense]
        return np.concatenate([np.empty((count, 0), np.float32), *parts], 1, dtype=np.float32)


def _look_up(name: str, table: np.ndarray, projection: Linear | None, batch: Arrays) -> np.ndarray:
    rows = table[batch[name]].astype(np.float32, copy=False)
    return rows if projection is None else rows + projection(batch[f"{name}_vectors"])


def _spelling(letters: np.ndarray, convolution: Linear, batch: Arrays) -> np.ndarray:
    """A convolution of width three over each distinct token's letters, and then the maximum."""
    ids, inverse = np.unique(batch["letters"].reshape(-1, batch["letters"].shape[2]), axis=0, return_inverse=True)
    is_present = (ids >= 0)[..., None]
    vectors = np.pad(letters[ids] * is_present, ((0, 0), (1, 1), (0, 0)))
    found = convolution(np.concatenate([vectors[:, :-2], vectors[:, 1:-1], vectors[:, 2:]], 2))
    return np.where(is_present, found, -1).max(1)[inverse.ravel()]


def _subword_vectors(batch: Arrays) -> np.ndarray:
    return SUBWORD_SCALE * batch["subword_vectors"]


def _soft_lexicon(weights: Arrays, projection: Linear | None, batch: Arrays) -> np.ndarray:
    sets = word_sets(batch["edges"], batch["counts"], batch["units"].shape[1])
    words = _look_up("words", weights["extra.words.weight"], projection, batch)
    words += weights["extra.classes.weight"][batch["classes"]] + weights["extra.lengths.weight"][sets.word_lengths]
    pooled = np.zeros((4 * batch["units"].size, words.shape[1]), np.float32)
    pool(words, sets.set_words, sets.set_weights, sets.set_targets, pooled)
    return pooled


def inputs_of_units(featuriser: Featuriser, weights: Arrays) -> Inputs:
    inputs = Inputs()
    for kind, name, module in unit_inputs(featuriser):
        key = f"embedder.{module}"
        if kind == "table":
            first = inputs.width
            inputs.add_table(name, weights, key, featuriser)
            if name == "units" and featuriser.capitals:
                inputs.tables["capitals"] = weights["embedder.capitals.weight"], slice(first, inputs.width)
        elif kind == "spelling":
            kernel = weights[f"{key}.convolution.weight"]  # [outputs, inputs, 3]
            convolution = Linear(kernel.T.reshape(-1, len(kernel)), weights[f"{key}.convolution.bias"])
            spelling = partial(_spelling, weights[f"{key}.letters.weight"], convolution)
            inputs.dense.append((spelling, inputs.extend(len(kernel))))
        else:
            inputs.dense.append((_subword_vectors, inputs.extend(featuriser.sizes[name])))
    if featuriser.word_sets:
        projection = Linear(weights["extra.words.projection"]) if "words" in featuriser.vectors else None
        width = 4 * weights["extra.words.weight"].shape[1]
        inputs.dense.append((partial(_soft_lexicon, weights, projection), inputs.extend(width)))
    return inputs
