"""Weighted sums of rows."""

import numpy as np

from nerlab.kernels.compiling import kernel
from nerlab.kernels.simd import lanes, load, store


@kernel
def pool(table: np.ndarray, rows: np.ndarray, weights: np.ndarray, targets: np.ndarray, out: np.ndarray) -> None:
    """out[targets[n]] += weights[n] · table[rows[n]], for each n."""
    for n in range(len(rows)):
        for u in range(0, table.shape[1], lanes(table)):
            store(out, targets[n], u, load(out, targets[n], u) + weights[n] * load(table, rows[n], u))
