"""Matrix products on our own kernel, which starts no threads, and embeddings folded through them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nerlab.kernels.gates import Bags
from nerlab.kernels.matmul import packed, panels_for, product


class Linear:
    """x @ matrix + bias, for a matrix [inputs, outputs]."""

    def __init__(self, matrix: np.ndarray, bias: np.ndarray | None = None) -> None:
        self.matrix = np.ascontiguousarray(matrix, np.float32)
        self.bias = bias

    def __reduce__(self) -> tuple[Any, ...]:
        """The panels are as wide as this processor's registers, so they must not travel."""
        return type(self), (self.matrix, self.bias)

    @cached_property
    def _panels(self) -> np.ndarray:
        panels = panels_for(self.matrix)
        packed(self.matrix, panels)
        return panels

    def __call__(self, x: np.ndarray) -> np.ndarray:
        rows = np.ascontiguousarray(x, np.float32).reshape(-1, len(self.matrix))  # which checks the width
        out = np.empty((len(rows), self.matrix.shape[1]), np.float32)
        product(rows, self._panels, out)
        if self.bias is not None:
            out += self.bias
        return out.reshape(*x.shape[:-1], out.shape[1])


class GateTables:
    """Embeddings times the input weights of a recurrence, so that a step adds a few rows in place of a product.

    Each source is an embedding table, with the columns of the input that it fills. A row is multiplied once, when it is
    first needed, so loading costs nothing and memory follows use. Two threads may both fill a row, with equal values.
    """

    def __init__(self, sources: Sequence[tuple[np.ndarray, slice]], weights: Sequence[np.ndarray]) -> None:
        """Each of `weights` is [gates, input], and gets a table [rows of all sources, gates]."""
        self._sources = sources
        self._weights = weights
        self.origins = np.cumsum([0, *(len(embeddings) for embeddings, _ in sources)])
        self._is_filled = np.zeros(self.origins[-1], bool)
        self._products = [[Linear(matrix[:, columns].T) for matrix in weights] for _, columns in sources]
        self.tables = [np.empty((self.origins[-1], len(matrix)), np.float32) for matrix in weights]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._sources, self._weights)

    def fill(self, ids: np.ndarray) -> None:
        """See that these rows are ready."""
        is_ready = self._is_filled[ids]
        if is_ready.all():
            return
        missing = np.unique(ids[~is_ready])
        for source, (embeddings, _) in enumerate(self._sources):
            rows = missing[(missing >= self.origins[source]) & (missing < self.origins[source + 1])]
            for table, linear in zip(self.tables, self._products[source], strict=True):
                table[rows] = linear(embeddings[rows - self.origins[source]])
        self._is_filled[missing] = True

    def bags(self, ids: Sequence[np.ndarray], more: tuple[np.ndarray, np.ndarray] | None = None) -> Bags:
        """A bag for each position: its id from each of the first sources, and any `more` (positions, rows)."""
        rows = (np.stack([own.ravel() for own in ids], 1) + self.origins[: len(ids)]).ravel()
        sizes = np.full(ids[0].size, len(ids))
        if more is not None:
            positions = np.concatenate([np.repeat(np.arange(len(sizes)), len(ids)), more[0]])
            rows = np.concatenate([rows, more[1]])[np.argsort(positions, kind="stable")]
            sizes = np.bincount(positions, minlength=len(sizes))
        self.fill(rows)
        return np.concatenate([[0], sizes.cumsum()]), rows
