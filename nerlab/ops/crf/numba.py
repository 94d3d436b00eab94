"""The CRF on a CPU: the numba kernels as functions of tensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from nerlab.kernels.crf import crf_sums, crf_viterbi, room_for
from nerlab.ops.crf.portable import check_paths
from nerlab.ops.threads import in_parallel

_WORTH_A_THREAD = 600_000  # positions × pairs of tags
_NO_PATHS = np.empty((0, 0), np.int64)


def _array(tensor: Tensor) -> np.ndarray:
    return np.ascontiguousarray(tensor.numpy(force=True))


def _parts(batch: int, time: int, tags: int) -> int:
    wanted = batch * time * tags * tags // _WORTH_A_THREAD
    return 1 if wanted < 2 else min(torch.get_num_threads(), batch, wanted)


def _joined(parts: Sequence[Tensor]) -> np.ndarray:
    transitions, start, end, penalties = [part.numpy(force=True) for part in parts]
    return np.add(np.concatenate((transitions, start[None], end[None])), penalties, order="C")


def _sums(
    emissions: Tensor, mask: Tensor, transitions: np.ndarray, paths: Tensor | None, gradient: bool, alphas: bool
) -> tuple[np.ndarray, ...]:
    inputs = _array(emissions), _array(mask), transitions, _NO_PATHS if paths is None else _array(paths)
    batch, time, tags = inputs[0].shape
    dtype = inputs[0].dtype
    outputs = (
        np.empty(batch),
        np.empty((batch if alphas else 0, time, tags)),
        np.empty((batch if gradient else 0, time, tags), dtype),
        np.empty((batch if gradient and not alphas else 0, tags + 2, tags), dtype),
    )
    parts = _parts(batch, time, tags)

    def work(part: int) -> None:
        if not crf_sums(part, parts, *inputs, *outputs, room_for(time, tags), np.empty(time, np.int64)):
            check_paths(paths, mask, tags)

    in_parallel(work, parts)
    return outputs


def sums(emissions: Tensor, mask: Tensor, transitions: Tensor, *rest: Any) -> tuple[Tensor, ...]:
    return tuple(map(torch.from_numpy, _sums(emissions, mask, _array(transitions), *rest)))


def log_likelihood(emissions: Tensor, mask: Tensor, paths: Tensor, parts: Sequence[Tensor]) -> tuple[Tensor, ...]:
    """With the marginals and the counts of `sums`, which are the gradient of its negative."""
    totals, _, marginals, counts = _sums(emissions, mask, _joined(parts), paths, True, False)
    return tuple(map(torch.from_numpy, (np.negative(totals, dtype=marginals.dtype), marginals, counts)))


def _viterbi(emissions: Tensor, mask: Tensor, transitions: np.ndarray) -> tuple[Tensor, Tensor]:
    inputs = _array(emissions), _array(mask), transitions
    batch, time, tags = inputs[0].shape
    paths = np.empty((batch, time), np.int64)
    totals = np.empty(batch, inputs[0].dtype)
    parts = _parts(batch, time, tags)

    def work(part: int) -> None:
        crf_viterbi(part, parts, *inputs, paths, totals, room_for(time, tags), np.empty(time, np.int64))

    in_parallel(work, parts)
    return torch.from_numpy(paths), torch.from_numpy(totals)


def viterbi(emissions: Tensor, mask: Tensor, transitions: Tensor) -> tuple[Tensor, Tensor]:
    return _viterbi(emissions, mask, _array(transitions))


def decode(emissions: Tensor, mask: Tensor, parts: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    return _viterbi(emissions, mask, _joined(parts))
