"""Viterbi and forward-backward, for emissions [batch, time, tags] and moves [tags + 2, tags]."""

import numpy as np

from nerlab.features.tags import TagSet
from nerlab.models.engine import CRFOutput, Predictions


def _viterbi(emissions: np.ndarray, lengths: np.ndarray, moves: np.ndarray) -> np.ndarray:
    transitions, start, end = moves[:-2], moves[-2], moves[-1]
    best = emissions.copy()
    best[:, 0] += start
    for t in range(1, best.shape[1]):
        best[:, t] += (best[:, t - 1, :, None] + transitions).max(1)
    paths = np.full(best.shape[:2], -1)
    onward = np.zeros_like(best[:, 0])
    for t in reversed(range(best.shape[1])):
        onward[lengths == t + 1] = end
        tags = (best[:, t] + onward).argmax(1)
        paths[:, t] = np.where(t < lengths, tags, -1)
        onward = transitions.T[tags]
    return paths


def _forward_backward(emissions: np.ndarray, lengths: np.ndarray, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    transitions, start, end = moves[:-2], moves[-2], moves[-1]
    alphas = emissions.copy()
    alphas[:, 0] += start
    for t in range(1, alphas.shape[1]):
        alphas[:, t] += np.logaddexp.reduce(alphas[:, t - 1, :, None] + transitions, 1)
    betas = np.zeros_like(alphas) + end
    for t in reversed(range(alphas.shape[1] - 1)):
        goes_on = t + 1 < lengths
        betas[goes_on, t] = np.logaddexp.reduce(
            transitions + (emissions[goes_on, t + 1] + betas[goes_on, t + 1])[:, None], 2
        )
    return alphas, betas


def chain(emissions: np.ndarray, lengths: np.ndarray, moves: np.ndarray) -> CRFOutput:
    wide = emissions.astype(np.float64)
    alphas, betas = _forward_backward(wide, lengths, moves)
    marginals = np.exp(alphas + betas - np.logaddexp.reduce(alphas + betas, 2, keepdims=True))
    paths = _viterbi(wide, lengths, moves)
    return CRFOutput(paths, emissions, alphas, (marginals * (paths >= 0)[..., None]).astype(np.float32), moves)


def best_spans(emissions: np.ndarray, lengths: np.ndarray, moves: np.ndarray, tag_set: TagSet) -> Predictions:
    return Predictions(*chain(emissions, lengths, moves).decoded(tag_set))
