"""The lattice or the BiLSTM, and the head. In 8 bits, the states are those of `kernels.tagging.network` bit for bit."""

import numpy as np

from nerlab.inference.engines.compiled.products import padded, unpacked
from nerlab.kernels.tagging import layout
from nerlab.kernels.tagging.layout import CELL_RANGE, LEVELS, OFFSET, TANH_RANGE, Inputs, Network, Product


def _sigmoid(t: np.ndarray) -> np.ndarray:
    return t * 0.5 + 0.5


class _Direction:
    """A position is a unit's place in the flattened batch. The states have one more row, for "before the sentence"."""

    def __init__(self, network: Network, inputs: Inputs, direction: int) -> None:
        self.network = network
        self.inputs = inputs
        self.direction = direction
        self.in_8_bits = network.char.panels.dtype == np.int8
        self.char, self.word, self.link = map(self._unpacked, (network.char, network.word, network.link))
        batch, self.time, width = inputs.units.shape
        self.units = self._operand(padded(inputs.units.reshape(-1, width), 1) * network.unit_factors)
        self.words = self._operand(padded(inputs.words, 1) * network.word_factors)
        self.hidden, self.cells = np.zeros((2, batch * self.time + 1, network.size), np.float32)
        self.shares = np.zeros(len(inputs.words), np.float32)
        first, last = (inputs.edges[:, 0] * self.time + inputs.edges[:, column] for column in (1, 2))
        self.origins, self.ends = (last - 1, first) if direction else (first, last - 1)

    def _unpacked(self, product: Product) -> Product:
        """Sums of integers are exact in float64."""
        matrix = unpacked(product)[self.direction].astype(np.float64 if self.in_8_bits else np.float32)
        return Product(matrix, product.scales[self.direction], product.biases[self.direction])

    def _operand(self, values: np.ndarray) -> np.ndarray:
        return np.rint(values.clip(-LEVELS, LEVELS)) + OFFSET if self.in_8_bits else values

    def _tanh(self, x: np.ndarray) -> np.ndarray:
        return layout.rational_tanh(x.clip(-TANH_RANGE, TANH_RANGE)) if self.in_8_bits else np.tanh(x)

    def _weight(self, t: np.ndarray) -> np.ndarray:
        return layout.cubic_weight(t) if self.in_8_bits else np.exp(t * 0.5)

    def _gates(self, product: Product, embeddings: np.ndarray, states: np.ndarray) -> list[np.ndarray]:
        sums = (np.concatenate([embeddings, self._operand(states)], 1) @ product.panels).astype(np.float32)
        return np.split(self._tanh(sums * product.scales + product.biases), sums.shape[1] // self.network.size, 1)

    def _fuse(self, positions: np.ndarray, ending: np.ndarray, i: np.ndarray, g: np.ndarray) -> None:
        """Replace the cells at which these words end."""
        origins = self.origins[ending]
        word_i, word_f, word_g = self._gates(self.word, self.words[ending], self.hidden[origins] * LEVELS)
        word_cells = _sigmoid(word_f) * self.cells[origins] + _sigmoid(word_i) * word_g
        [links] = self._gates(self.link, self.units[self.ends[ending]], word_cells * (LEVELS / CELL_RANGE))
        weights = self._weight(links)
        rows = np.searchsorted(positions, self.ends[ending])
        totals = self._weight(i)
        sums = totals * g
        np.add.at(totals, rows, weights)
        np.add.at(sums, rows, weights * word_cells)
        self.cells[positions[rows]] = (sums / totals)[rows]
        self.shares[ending] = (weights / totals[rows])[:, word_cells.any(0)].mean(1)  # without the padded units

    def _step(self, positions: np.ndarray, befores: np.ndarray, ending: np.ndarray) -> None:
        gates = self._gates(self.char, self.units[positions], self.hidden[befores] * LEVELS)
        c = self.cells[befores]
        if self.word.scales.size:
            i, o, g = gates
            self.cells[positions] = c + _sigmoid(i) * (g - c)
            if len(ending):
                self._fuse(positions, ending, i, g)
        else:
            i, f, g, o = gates
            self.cells[positions] = _sigmoid(f) * c + _sigmoid(i) * g
        self.hidden[positions] = _sigmoid(o) * self._tanh(self.cells[positions])

    def read(self) -> "_Direction":
        lengths = self.inputs.lengths
        sentence, start, end = self.inputs.edges.T[:3]
        last_steps = lengths[sentence] - 1 - start if self.direction else end - 1
        for step in range(self.time):
            going = np.flatnonzero(step < lengths)
            positions = going * self.time + (lengths[going] - 1 - step if self.direction else step)
            befores = positions + 2 * self.direction - 1 if step else np.full(len(going), -1)
            self._step(positions, befores, np.flatnonzero(last_steps == step))
        return self


def run(network: Network, inputs: Inputs) -> np.ndarray:
    """Return the states [batch, time, 2 × size], and add the head's scores to those of the inputs."""
    states = np.concatenate([_Direction(network, inputs, direction).read().hidden[:-1] for direction in (0, 1)], 1)
    emissions = states @ unpacked(network.head)[0] + network.head.biases[0]
    inputs.scores[:] += emissions[:, : inputs.scores.shape[2]].reshape(inputs.scores.shape)
    return states.reshape(*inputs.units.shape[:2], -1)


def word_weights(network: Network, inputs: Inputs) -> np.ndarray:
    """Return [directions, words]: each word's share α of the cell that fuses it, averaged over the hidden units."""
    return np.stack([_Direction(network, inputs, direction).read().shares for direction in (0, 1)])
