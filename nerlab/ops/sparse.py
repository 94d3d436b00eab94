"""A linear layer over indicator features, each of which has weights for a few outputs only.

Feature f owns the weights `offsets[f]:offsets[f + 1]`, and `outputs` says which output each of those feeds.
`features` is [positions, templates], with −1 where a template gives none.
"""

import numpy as np

from nerlab.kernels.compiling import inline, kernel
from nerlab.kernels.simd import prefetch

Array = np.ndarray


@inline
def look_ahead(features: Array, position: int, offsets: Array, outputs: Array, weights: Array) -> None:
    """Millions of weights fit in no cache, so those of the positions to come are sent for early."""
    if position + 4 < len(features):
        for template in range(features.shape[1]):
            prefetch(offsets, features[position + 4, template])
            first = offsets[max(features[position + 2, template], 0)]
            prefetch(outputs, first), prefetch(weights, first)


@kernel
def add_scores(features: Array, offsets: Array, outputs: Array, weights: Array, scores: Array) -> None:
    for position in range(len(features)):
        look_ahead(features, position, offsets, outputs, weights)
        for feature in features[position]:
            if feature >= 0:
                for n in range(np.uint64(offsets[feature]), np.uint64(offsets[feature + 1])):
                    scores[position, outputs[n]] += weights[n]


@kernel
def add_gradient(features: Array, offsets: Array, outputs: Array, d_weights: Array, d_scores: Array) -> None:
    for position in range(len(features)):
        look_ahead(features, position, offsets, outputs, d_weights)
        for feature in features[position]:
            if feature >= 0:
                for n in range(np.uint64(offsets[feature]), np.uint64(offsets[feature + 1])):
                    d_weights[n] += d_scores[position, outputs[n]]
