"""Running a recurrent layer's two numba kernels: a thread takes one direction of one share of the sentences.

The first weight matrix multiplies a row for each character, and any others a row for each word.
"""

from collections.abc import Sequence
from functools import lru_cache
from types import ModuleType
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from nerlab.kernels.matmul import BLOCK, panels_for, transposed_product
from nerlab.kernels.packing import FIRST_EDGE, Schedule, plan, share_out
from nerlab.ops.threads import available_threads, in_parallel

_LEAST_SHARE = 2  # sentences


class _Task(NamedTuple):
    share: int
    direction: int
    schedule: Schedule
    rows: tuple[slice, slice]  # its own part of what is kept for characters, and for words
    cells: slice  # which have one more row, for "before the sentence"
    heights: tuple[int, int]  # the most characters and the most words in any one step

    def part_of(self, arrays: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
        return tuple(array[self.direction, self.rows[n > 0]] for n, array in enumerate(arrays))

    def room(self, widths: Sequence[int], dtype: np.dtype) -> tuple[np.ndarray, ...]:
        return tuple(np.empty((self.heights[n > 0], width), dtype) for n, width in enumerate(widths))


@lru_cache(maxsize=2)  # for the backward pass
def _tasks(lengths: bytes, edges: bytes, time: int, directions: int, shares: int) -> list[_Task]:
    sizes = np.frombuffer(lengths, np.int64)
    table = np.frombuffer(edges, np.int64).reshape(-1, 3)
    tasks = []
    row = 0
    word = 0
    for share, sentences in enumerate(share_out(sizes, shares)):
        schedules = plan(sizes, time, table, directions, sentences)
        rows = slice(row, row + len(schedules[0].rows) - 1), slice(word, word + len(schedules[0].edges))
        for direction, schedule in enumerate(schedules):
            heights = len(sentences), int(np.diff(schedule.rows[schedule.steps, FIRST_EDGE]).max(initial=0))
            tasks.append(_Task(share, direction, schedule, rows, slice(row + share, rows[0].stop + share + 1), heights))
        row = rows[0].stop
        word = rows[1].stop
    return tasks


def _arrays(tensors: Sequence[Tensor]) -> list[np.ndarray]:
    return [tensor.detach().numpy() for tensor in tensors]


def forward(
    kernels: ModuleType, x: Tensor, lengths: np.ndarray, words: Tensor, edges: np.ndarray, weights: list[Tensor],
    outputs: list[Tensor],
) -> None:  # fmt: skip
    out, sharing, cells, *kept = _arrays(outputs)
    batch, time, _ = x.shape
    directions = len(weights[0])
    count = len(weights)
    embeddings = _arrays([x.flatten(0, 1), words])
    matrices = _arrays(weights)
    keep = bool(cells.size)
    sharing[()] = shares = max(1, min(available_threads() // directions, batch // _LEAST_SHARE))
    tasks = _tasks(lengths.tobytes(), edges.tobytes(), time, directions, shares)
    out[np.arange(time) >= lengths[:, None]] = 0
    for array, used in ((cells, tasks[-1].cells), (kept[0], tasks[-1].rows[0]), (kept[count], tasks[-1].rows[0])):
        array[:, used.stop :] = 0
    out = out.reshape(batch * time, directions, out.shape[2] // directions)

    def work(index: int) -> None:
        task = tasks[index]
        directed = tuple(matrix[task.direction] for matrix in matrices)
        hidden = np.empty((len(task.schedule.rows), out.shape[2]), out.dtype)
        if keep:
            inputs = task.part_of(kept[:count])
            gates = task.part_of(kept[count:])
            states = cells[task.direction, task.cells]
        else:
            inputs, gates = (task.room([matrix.shape[axis] for matrix in directed], out.dtype) for axis in (1, 0))
            states = np.empty_like(hidden)
        hidden[-1] = states[-1] = 0
        panels = tuple(panels_for(matrix.T) for matrix in directed)
        arrays = *embeddings, directed, panels, inputs, gates, states, hidden, out
        kernels.forward(*task.schedule, *arrays, task.direction, keep)

    in_parallel(work, len(tasks))


def backward(
    kernels: ModuleType, d_out: Tensor, x: Tensor, lengths: np.ndarray, words: Tensor, edges: np.ndarray,
    weights: list[Tensor], saved: list[Tensor],
) -> list[Tensor]:  # fmt: skip
    sharing, cells, *kept = _arrays(saved)
    batch, time, width = x.shape
    directions = len(cells)
    count = len(weights)
    matrices = _arrays(weights)
    tasks = _tasks(lengths.tobytes(), edges.tobytes(), time, directions, int(sharing))
    upstream = d_out.detach().numpy().reshape(batch * time, directions, cells.shape[2])
    d_x, d_words = (np.zeros((directions, *shape), cells.dtype) for shape in ((batch * time, width), words.shape))
    d_weights = [np.empty((tasks[-1].share + 1, *matrix.shape), cells.dtype) for matrix in matrices]

    def work(index: int) -> None:
        task = tasks[index]
        d = tasks[index].direction
        directed = tuple(matrix[d] for matrix in matrices)
        states = cells[d, task.cells]
        inputs = task.part_of(kept[:count])
        gates = task.part_of(kept[count:])
        d_inputs = task.room([m.shape[1] for m in directed], cells.dtype)
        d_gates = tuple(map(np.empty_like, gates))
        d_word_cells = np.empty((len(task.schedule.edges), cells.shape[2]), cells.dtype)
        known = directed, tuple(map(panels_for, directed)), inputs, gates, states, upstream, d
        found = d_x[d], d_words[d], d_inputs, d_gates, np.zeros_like(states), np.zeros_like(states), d_word_cells
        kernels.backward(*task.schedule, *known, *found)
        for given, d_gate, d_weight in zip(inputs, d_gates, d_weights, strict=True):
            transposed_product(d_gate, given, d_weight[task.share, d], panels_for(given[:BLOCK]))

    in_parallel(work, len(tasks))
    parts = d_x.reshape(directions, *x.shape), d_words, *d_weights
    return [torch.from_numpy(part[0] if len(part) == 1 else part.sum(0)) for part in parts]
