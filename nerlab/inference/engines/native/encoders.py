"""The BiLSTM and the lattice, on the same kernels that train them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nerlab.features.batches import Arrays
from nerlab.features.featuriser import Featuriser
from nerlab.features.word_sets import LONGEST
from nerlab.inference.engines.native.inputs import Inputs, inputs_of_units
from nerlab.inference.engines.native.layers import GateTables
from nerlab.kernels import lattice, lstm
from nerlab.kernels.gates import Bags
from nerlab.kernels.matmul import panels_for
from nerlab.kernels.packing import END, FIRST_EDGE, WORD, Schedule, plan

_NO_EDGES = np.empty((0, 3), np.int64)
_NO_BAGS = (np.empty(0, np.int64), np.empty(0, np.int64))


class _Product(NamedTuple):
    """One of a direction's matrices W [input ; state ; 1], split into what is folded and what a step multiplies."""

    table: np.ndarray  # [rows, gates]
    rest: np.ndarray  # [gates, dense input + state + 1]


class _Folded:
    """The inputs of units, or of words, for each of the matrices that read them."""

    def __init__(self, inputs: Inputs, matrices: Sequence[np.ndarray], more: Sequence[np.ndarray] = ()) -> None:
        """`more` are further tables that span the whole input."""
        self.inputs = inputs
        if not inputs.tables:  # a bag is never empty
            inputs.tables["nothing"] = np.zeros((1, inputs.width), np.float32), slice(inputs.width)
        sources = [*inputs.tables.values(), *((table, slice(inputs.width)) for table in more)]
        self.gates = GateTables(sources, [matrix[:, : inputs.width] for matrix in matrices])
        self._rests = [
            np.ascontiguousarray(np.concatenate([matrix[:, inputs.dense_columns], matrix[:, inputs.width :]], 1))
            for matrix in matrices
        ]

    def product(self, index: int) -> _Product:
        return _Product(self.gates.tables[index], self._rests[index])

    def of(
        self, batch: Arrays, count: int, more: tuple[np.ndarray, np.ndarray] | None = None
    ) -> tuple[np.ndarray, Bags]:
        """The dense rows and the bags of so many units or words."""
        ids = [np.zeros(count, np.int64) if name == "nothing" else batch[name] for name in self.inputs.tables]
        return self.inputs.dense_rows(batch, count), self.gates.bags(ids, more)


def _check(matrix: np.ndarray, gates: int, inputs: int, size: int) -> None:
    if matrix.shape != (2, gates * size, inputs + size + 1):
        raise ValueError("the recurrent weights do not match the inputs")  # and the kernels check no index


def _run(
    forward: Any, schedule: Schedule, products: Sequence[_Product], given: Sequence[tuple[np.ndarray, Bags]],
    out: np.ndarray, direction: int, keep: bool = False,
) -> tuple[np.ndarray, ...]:  # fmt: skip
    """One direction, into out[:, direction]. With `keep`, the gates that it returns are those of every row."""
    (x, unit_bags), (words, word_bags) = given
    most_words = int(np.diff(schedule.rows[schedule.steps, FIRST_EDGE]).max(initial=0))
    heights = [len(schedule.rows), len(schedule.edges)] if keep else [int(schedule.steps[1]), most_words]
    weights = tuple(product.rest for product in products)
    inputs = tuple(np.empty((heights[n > 0], matrix.shape[1]), np.float32) for n, matrix in enumerate(weights))
    gates = tuple(np.empty((heights[n > 0], len(matrix)), np.float32) for n, matrix in enumerate(weights))
    cells, hidden = np.empty((2, len(schedule.rows), out.shape[2]), np.float32)
    cells[-1] = hidden[-1] = 0
    panels = tuple(panels_for(matrix.T) for matrix in weights)
    tables = tuple(product.table for product in products)
    bags = unit_bags, word_bags
    forward(*schedule, x, words, weights, panels, tables, bags, inputs, gates, cells, hidden, out, direction, keep)
    return gates


def _schedules(batch: Arrays, edges: np.ndarray) -> list[Schedule]:
    lengths = batch["lengths"]
    return plan(lengths, batch["units"].shape[1], edges, 2, np.argsort(-lengths, kind="stable"))


class BiLSTM:
    def __init__(self, featuriser: Featuriser, weights: Arrays) -> None:
        def joined(key: str) -> np.ndarray:
            bias = weights[f"{key}.bias_ih_l0"] + weights[f"{key}.bias_hh_l0"]
            return np.concatenate([weights[f"{key}.weight_ih_l0"], weights[f"{key}.weight_hh_l0"], bias[:, None]], 1)

        matrices = np.stack([joined("encoder.lstm.ahead"), joined("encoder.lstm.behind")])
        inputs = inputs_of_units(featuriser, weights)
        self.size = matrices.shape[1] // 4
        _check(matrices, 4, inputs.width, self.size)
        self.units = _Folded(inputs, list(matrices))
        self.folded_names = set(inputs.tables)
        self.folded_rows = inputs.rows

    def __call__(self, batch: Arrays) -> np.ndarray:
        """[batch, time, 2 × hidden]"""
        count = batch["units"].size
        given = self.units.of(batch, count), (np.empty((0, 1), np.float32), _NO_BAGS)
        out = np.zeros((count, 2, self.size), np.float32)
        for direction, schedule in enumerate(_schedules(batch, _NO_EDGES)):
            _run(lstm.forward, schedule, [self.units.product(direction)], given, out, direction)
        return out.reshape(*batch["units"].shape, -1)


class Lattice:
    """A word's *kind* is its class and its length. Each kind has a vector for the word, and marks for its two ends."""

    def __init__(self, featuriser: Featuriser, weights: Arrays, with_kinds: bool) -> None:
        character, word, link = (weights[f"encoder.lstm.{name}_weight"] for name in ("char", "word", "link"))
        units = inputs_of_units(featuriser, weights)
        words = Inputs()
        words.add_table("words", weights, "encoder.words.words", featuriser)
        self.size = link.shape[1]
        self.with_kinds = with_kinds
        _check(character, 3, units.width, self.size)
        _check(word, 3, words.width, self.size)
        _check(link, 1, units.width, self.size)
        kinds = weights["encoder.words.classes.weight"][:, None] + weights["encoder.words.lengths.weight"]
        inner, *marks = np.split(kinds.reshape(-1, kinds.shape[2]), [words.width, words.width + units.width], 1)
        if with_kinds:
            words.tables["kinds"] = inner, slice(words.width)
        self.units = _Folded(units, [*character, *link], marks)
        self.words = _Folded(words, list(word))
        self.folded_names = {*units.tables, *words.tables}
        self.folded_rows = units.rows | words.rows

    def _given(self, batch: Arrays) -> list[tuple[np.ndarray, Bags]]:
        sentence, start, end = batch["edges"].T
        kinds = batch["classes"] * (LONGEST + 1) + (end - start).clip(max=LONGEST)
        marks = None
        if self.with_kinds:
            origin = sentence * batch["units"].shape[1]
            opening, closing = self.units.gates.origins[-3:-1]
            marks = (
                np.concatenate([origin + start, origin + end - 1]),
                np.concatenate([opening + kinds, closing + kinds]),
            )
        return [self.units.of(batch, batch["units"].size, marks), self.words.of(batch | {"kinds": kinds}, len(kinds))]

    def _products(self, direction: int) -> list[_Product]:
        return [self.units.product(direction), self.words.product(direction), self.units.product(2 + direction)]

    def __call__(self, batch: Arrays) -> np.ndarray:
        """[batch, time, 2 × hidden]"""
        given = self._given(batch)
        out = np.zeros((batch["units"].size, 2, self.size), np.float32)
        for direction, schedule in enumerate(_schedules(batch, batch["edges"])):
            _run(lattice.forward, schedule, self._products(direction), given, out, direction)
        return out.reshape(*batch["units"].shape, -1)

    def word_weights(self, batch: Arrays) -> np.ndarray:
        """[directions, words]: each word's share α of the cell that fuses it, averaged over the hidden units."""
        given = self._given(batch)
        out = np.empty((batch["units"].size, 2, self.size), np.float32)
        shares = np.empty((2, len(batch["edges"])), np.float32)
        for direction, schedule in enumerate(_schedules(batch, batch["edges"])):
            gates, _, links = _run(lattice.forward, schedule, self._products(direction), given, out, direction, True)
            ends = schedule.edges[:, END]
            totals = np.exp(gates[:-1, : self.size])
            np.add.at(totals, ends, np.exp(links))
            shares[direction, schedule.edges[:, WORD]] = (np.exp(links) / totals[ends]).mean(1)
        return shares
