"""The functions of `twin`, on the kernels."""

from functools import lru_cache

import numpy as np

from nerlab.features.tags import TagSet
from nerlab.kernels import crf, spans
from nerlab.kernels.tagging import lookup
from nerlab.kernels.tagging.layout import Inputs, Tables
from nerlab.kernels.tagging.network import run
from nerlab.models.engine import CRFOutput, Predictions

__all__ = ["best_spans", "chain", "look_up", "run"]
_NO_PATHS = np.empty((0, 0), np.int64)


def look_up(tables: Tables, codes: np.ndarray, lengths: np.ndarray) -> Inputs:
    return Inputs(lengths, *lookup.look_up(tables, codes, lengths))


def _viterbi(emissions: np.ndarray, mask: np.ndarray, moves: np.ndarray) -> np.ndarray:
    batch, time, tags = emissions.shape
    paths = np.empty((batch, time), np.int64)
    scratch = crf.room_for(time, tags), np.empty(time, np.int64)
    crf.crf_viterbi(0, 1, emissions, mask, moves, paths, np.empty(batch, np.float32), *scratch)
    return paths


def chain(emissions: np.ndarray, lengths: np.ndarray, moves: np.ndarray) -> CRFOutput:
    batch, time, tags = emissions.shape
    mask = np.arange(time) < lengths[:, None]
    alphas = np.empty(emissions.shape)
    marginals = np.empty_like(emissions)
    outputs = np.empty(batch), alphas, marginals, np.empty((0, tags + 2, tags), np.float32)
    crf.crf_sums(0, 1, emissions, mask, moves, _NO_PATHS, *outputs, crf.room_for(time, tags), np.empty(time, np.int64))
    return CRFOutput(_viterbi(emissions, mask, moves), emissions, alphas, marginals, moves)


@lru_cache(maxsize=16)
def _factors(moves: bytes, tags: int) -> np.ndarray:
    return spans.factors_of(np.frombuffer(moves, np.float32).reshape(-1, tags))


def best_spans(emissions: np.ndarray, lengths: np.ndarray, moves: np.ndarray, tag_set: TagSet) -> Predictions:
    """Scores that are too extreme for the quick kernel go through `chain`."""
    batch, time, tags = emissions.shape
    paths = _viterbi(emissions, np.arange(time) < lengths[:, None], moves)
    found = np.empty((batch * time, 4), np.int64)
    confidences = np.empty(batch * time)
    scheme = _factors(moves.tobytes(), tags), tag_set.joins, tag_set.label_of
    room = spans.room_for(time, tags)
    count = spans.spans_with_probabilities(emissions, lengths, paths, *scheme, room, found, confidences)
    if count < 0:
        return Predictions(*chain(emissions, lengths, moves).decoded(tag_set))
    return Predictions(found[:count].copy(), confidences[:count].copy())
