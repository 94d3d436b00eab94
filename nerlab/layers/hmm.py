"""A first-order hidden Markov model: a chain whose scores are log-probabilities."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from nerlab.features.batches import bucket
from nerlab.ops import crf

Counts = tuple[Tensor, Tensor, Tensor]  # of first states, of transitions and of emissions


def _distributions(name: str, values: Any, *shape: int | None) -> Tensor:
    table = torch.as_tensor(np.asarray(values).astype(np.float64))
    if table.dim() != len(shape) or any(n not in (None, size) for n, size in zip(shape, table.shape, strict=True)):
        raise ValueError(
            f"expected {name} of shape {['any' if n is None else n for n in shape]}, got {list(table.shape)}"
        )
    if not ((table >= 0).all() and ((table.sum(-1) - 1).abs() < 1e-4).all()):
        raise ValueError(f"expected {name} to hold probabilities that sum to 1, got sums of {table.sum(-1).tolist()}")
    return table


def _padded(name: str, sequences: Any, limit: int) -> Tensor:
    """[batch, time], padded on the right with −1."""
    if not isinstance(sequences, Tensor | np.ndarray):
        rows = [np.asarray(row) for row in sequences]
        if any(row.ndim != 1 or (row.size and row.dtype.kind not in "iu") for row in rows):
            raise ValueError(f"expected {name} to be a list of sequences of whole numbers, such as [[0, 1, 0]]")
        sequences = np.full((len(rows), max([1, *map(len, rows)])), -1)
        for padded, row in zip(sequences, rows, strict=True):
            padded[: len(row)] = row
    ids = torch.as_tensor(sequences).cpu()
    if ids.dim() != 2 or ids.is_floating_point():
        raise ValueError(f"expected {name} as integers of shape [batch, time], got {ids.dtype} of {list(ids.shape)}")
    if (wrong := (ids < -1) | (ids >= limit)).any():
        raise ValueError(f"expected {name} from 0 to {limit - 1}, or −1 for padding, got {int(ids[wrong][0])}")
    if ((ids[:, :-1] < 0) & (ids[:, 1:] >= 0)).any():
        raise ValueError(f"expected {name} to have padding on the right alone")
    return ids.long()


def _normalised(counts: Tensor, otherwise: Tensor) -> Tensor:
    totals = counts.sum(-1, keepdim=True)
    return (counts / totals).where(totals > 0, otherwise)


class HMM:
    """A hidden Markov model. `start` [states], `transitions` [from, to] and `emissions` [states, symbols] are
    probabilities.

    Observations are a list of sequences of symbol ids, or an array [batch, time] padded on the right with −1. Results
    are float64 tensors on the CPU. `end` [states] weights the last state; by default any may be last.

    Example:
        hmm = nerlab.HMM([0.5, 0.5], [[0.9, 0.1], [0.2, 0.8]], [[0.7, 0.3], [0.1, 0.9]])
        print(hmm.viterbi([[0, 0, 1, 1]]))
    """

    def __init__(self, start: Any, transitions: Any, emissions: Any, end: Any = None) -> None:
        self.start = _distributions("start", start, None)
        states = len(self.start)
        self.transitions = _distributions("transitions", transitions, states, states)
        self.emissions = _distributions("emissions", emissions, states, None)
        self.end = torch.as_tensor(np.ones(states) if end is None else np.asarray(end).astype(np.float64)).reshape(
            states
        )

    @classmethod
    def fit(cls, observations: Any, states: Any, num_states: int, num_symbols: int, smoothing: float = 0) -> "HMM":
        """From counts in labelled sequences, with `smoothing` added to each."""
        seen = _padded("observations", observations, num_symbols)
        hidden = _padded("states", states, num_states)
        if not torch.equal(seen >= 0, hidden >= 0):
            raise ValueError("expected a state for each observation")

        def table(rows: Tensor, columns: Tensor, height: int, width: int) -> Tensor:
            counts = (rows * width + columns)[columns >= 0].bincount(minlength=height * width).view(height, width)
            return _normalised(counts.double() + smoothing, torch.tensor(1 / width, dtype=torch.float64))

        start = table(hidden[:, 0] * 0, hidden[:, 0], 1, num_states)[0]
        transitions = table(hidden[:, :-1], hidden[:, 1:], num_states, num_states)
        return cls(start, transitions, table(hidden, seen, num_states, num_symbols))

    def moves(self) -> Tensor:
        """Log-probabilities, laid out as `CRF.moves` has them."""
        return torch.cat([self.transitions, self.start[None], self.end[None]]).log()

    def _chain(self, observations: Any) -> tuple[Tensor, Tensor, Tensor]:
        ids = _padded("observations", observations, self.emissions.shape[1])
        return torch.embedding(self.emissions.T.log().contiguous(), ids.clamp_min(0)), ids >= 0, self.moves()

    def log_likelihood(self, observations: Any) -> Tensor:
        """log P(observations) as [batch]."""
        return crf.log_partition(*self._chain(observations))

    def forward(self, observations: Any) -> Tensor:
        """log P(o₁ … oₜ, state at t) as [batch, time, states]; 0 at padding."""
        return crf.alphas_and_marginals(*self._chain(observations))[0]

    def backward(self, observations: Any) -> Tensor:
        """log P(oₜ₊₁ … | state at t) as [batch, time, states]; 0 at padding."""
        scores, mask, moves = self._chain(observations)
        mirrored = torch.cat([moves[:-2].T, moves[-1:], torch.zeros_like(moves[-1:])])
        onward = crf.alphas_and_marginals(scores.flip(1), mask.flip(1), mirrored)[0].flip(1).roll(-1, 1)
        peak = onward.amax(2, keepdim=True).clamp_min(-1e300)
        betas = ((onward - peak).exp() @ self.transitions.T).log() + peak
        is_last = torch.arange(mask.shape[1]) >= mask.sum(1, keepdim=True) - 1
        return betas.where(~is_last[..., None], moves[-1]).where(mask[..., None], 0)

    def posteriors(self, observations: Any) -> Tensor:
        """P(state at t | observations) as [batch, time, states]; 0 at padding."""
        return crf.alphas_and_marginals(*self._chain(observations))[1]

    def viterbi(self, observations: Any) -> tuple[Tensor, Tensor]:
        """The best states [batch, time], with −1 at padding, and log P(observations, those states) as [batch]."""
        return crf.viterbi(*self._chain(observations))

    def sample(self, count: int, length: int, seed: int | None = None) -> tuple[Tensor, Tensor]:
        """Observations and their states, both [count, length]."""
        random = np.random.default_rng(seed)
        states = np.empty((length, count), np.int64)
        steps = np.vstack([self.transitions, self.start]).cumsum(1)[:, :-1]
        state = np.full(count, -1)
        for t, draws in enumerate(random.random((length, count, 1))):
            state = states[t] = (draws >= steps[state]).sum(1)
        observations = np.empty_like(states)
        for state, row in enumerate(self.emissions.numpy()):  # type: ignore[assignment]
            observations[states == state] = random.choice(len(row), (states == state).sum(), p=row / row.sum())
        return torch.from_numpy(observations.T.copy()), torch.from_numpy(states.T.copy())

    def _batches(self, observations: Any) -> Iterator[Tensor]:
        lengths = np.array([len(row) for row in observations])
        for rows in bucket(lengths, np.arange(len(lengths)), 1024, 65_536):
            yield _padded("observations", [observations[row] for row in rows], self.emissions.shape[1])

    def baum_welch(
        self, observations: Any, iterations: int = 20, tolerance: float = 1e-6, prior: Counts | None = None
    ) -> list[float]:
        """Re-estimate in place, and return the log-likelihood before each step.

        It stops once that gains less than the share `tolerance`. `prior` counts are added to the expected ones.
        """
        batches = list(self._batches(observations))
        history = list[float]()
        for _ in range(iterations):
            moves = self.moves()
            table = self.emissions.T.log().contiguous()
            total = 0.0
            made = torch.zeros_like(moves)
            emitted = torch.zeros_like(table)
            for ids in batches:
                log_z, _, marginals, counts = crf.sums(table[ids], ids >= 0, moves, None, gradient=True)
                total = total + float(log_z.sum())
                made = made + counts.sum(0)
                emitted.index_add_(0, ids[ids >= 0], marginals[ids >= 0])
            if total == -np.inf:
                raise ValueError("expected observations that this model can produce, but some have probability 0")
            history.append(total)
            first, between, symbols = prior or (0, 0, 0)
            self.start = _normalised(made[-2] + first, self.start)
            self.transitions = _normalised(made[:-2] + between, self.transitions)
            self.emissions = _normalised(emitted.T + symbols, self.emissions)
            if len(history) > 1 and abs(total - history[-2]) < tolerance * abs(total):
                break
        return history
