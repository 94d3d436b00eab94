"""Turning a span's path probability into the chance that it is right (Platt scaling), and measuring the result."""

import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nerlab.corpus.text.document import Document
from nerlab.scoring.counts import Pair

EDGE = 1e-6  # float32 probabilities tell nothing nearer to 0 or 1 than this
_BINS = 10


def _logit(probabilities: np.ndarray) -> np.ndarray:
    probabilities = probabilities.astype(np.float64).clip(EDGE, 1 - EDGE)
    return np.log(probabilities / (1 - probabilities))


def _sigmoid(values: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -values))


class Calibration(NamedTuple):
    """σ(scale × logit(p) + shift). The scale is positive, so the order of the spans is kept."""

    scale: float
    shift: float

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        return _sigmoid(self.scale * _logit(probabilities) + self.shift)

    def dumps(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def fit(cls, probabilities: np.ndarray, right: np.ndarray) -> "Calibration":
        """A prior holds it near the identity, where a handful of spans would otherwise decide."""
        from scipy.optimize import minimize

        logits = _logit(probabilities)

        def cost(point: np.ndarray) -> float:
            scores = np.exp(point[0]) * logits + point[1]
            return float((np.logaddexp(0, scores) - right * scores).sum() + point @ point / 2)

        log_scale, shift = minimize(cost, np.zeros(2), method="Nelder-Mead").x
        return cls(float(np.exp(log_scale)), float(shift))


def outcomes(predicted: Iterable[Document], pairs: Sequence[Pair]) -> tuple[np.ndarray, np.ndarray]:
    """The confidence of each scored prediction that has one, and whether it is right."""
    rows = [
        (span.confidence, span.key in gold)
        for document, (gold, scored) in zip(predicted, pairs, strict=True)
        for span in document.entities
        if span.confidence is not None and span.key in scored
    ]
    probabilities, right = np.array(rows, np.float64).reshape(-1, 2).T
    return probabilities, right


def calibration_error(probabilities: np.ndarray, right: np.ndarray) -> float:
    """The expected calibration error: the gap between confidence and precision, over ten bins of equal width."""
    bins = (probabilities * _BINS).astype(np.int64).clip(0, _BINS - 1)
    return float(np.abs(np.bincount(bins, probabilities - right)).sum() / len(probabilities))
