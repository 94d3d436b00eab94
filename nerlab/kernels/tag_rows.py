"""Rows of scores, one number for each tag, as the CRF's numba kernels hold and combine them."""

import numpy as np

from nerlab.kernels.compiling import inline
from nerlab.kernels.simd import WIDE, lanes, largest, load, load_wide, maximum, store


@inline
def widen(source: np.ndarray, target: np.ndarray) -> None:
    """Copy to float64 rows, whose spare columns get zeros."""
    for i in range(len(source)):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]
        for j in range(source.shape[1], target.shape[1]):
            target[i, j] = 0


@inline
def gather(emissions: np.ndarray, mask: np.ndarray, positions: np.ndarray, scores: np.ndarray) -> int:
    """Copy a sentence's unmasked emissions to the first rows of `scores`, padded with −∞, and count them."""
    length = 0
    for t in range(len(mask)):
        if mask[t]:
            positions[length] = t
            for j in range(emissions.shape[1]):
                scores[length, j] = emissions[t, j]
            for j in range(emissions.shape[1], scores.shape[1]):
                scores[length, j] = -np.inf
            length += 1
    return length


@inline
def scatter(rows: np.ndarray, positions: np.ndarray, out: np.ndarray) -> None:
    """The inverse of `gather`: out[positions[t]] = rows[t], without the padding."""
    for t, position in enumerate(positions):
        for j in range(out.shape[1]):
            out[position, j] = rows[t, j]


@inline
def row_maximum(matrix: np.ndarray, row: int, size: int) -> float:
    best = load(matrix, row, 0)
    for j in range(lanes(matrix), size, lanes(matrix)):
        best = maximum(best, load(matrix, row, j))
    return largest(best)


@inline
def row_minimum(matrix: np.ndarray, row: int, size: int) -> float:
    best = 0 - load(matrix, row, 0)
    for j in range(lanes(matrix), size, lanes(matrix)):
        best = maximum(best, 0 - load(matrix, row, j))
    return -largest(best)


@inline
def weighted_sum(weights: np.ndarray, rows: np.ndarray, out: np.ndarray, row: int) -> None:
    """out[row] = Σᵢ weights[i] · rows[i]"""
    if rows.shape[1] == lanes(rows):  # one register holds a row
        narrow = weights[0] * load(rows, 0, 0)
        for i in range(1, len(weights)):
            narrow = narrow + weights[i] * load(rows, i, 0)
        store(out, row, 0, narrow)
        return
    for j in range(0, rows.shape[1], WIDE * lanes(rows)):
        total = weights[0] * load_wide(rows, 0, j)
        other = (
            (1 - len(weights) % 2) * weights[-1] * load_wide(rows, len(weights) - 1, j)
        )  # two sums keep both units busy
        for i in range(1, len(weights) - 1, 2):
            total = total + weights[i] * load_wide(rows, i, j)
            other = other + weights[i + 1] * load_wide(rows, i + 1, j)
        store(out, row, j, total + other)


@inline
def best_sum(a: np.ndarray, b: np.ndarray) -> tuple[int, float]:
    """The first i with the largest a[i] + b[i], and that sum."""
    index = 0
    best = a[0] + b[0]
    for i in range(1, len(b)):
        if a[i] + b[i] > best:
            index = i
            best = a[i] + b[i]
    return index, best


@inline
def log_sum_exp(a: np.ndarray, b: np.ndarray) -> float:
    """log Σᵢ exp(a[i] + b[i])"""
    peak = best_sum(a, b)[1]
    total = 0.0
    if peak == -np.inf:
        return peak
    for i in range(len(b)):
        if not a[i] + b[i] < peak - 40:  # smaller terms cannot change the sum; a NaN does
            total += np.exp(a[i] + b[i] - peak)
    return peak + np.log(total)
