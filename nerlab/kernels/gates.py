"""The gates of all the rows of a step at once, so that the processor works on several exponentials together."""

from typing import Any

from nerlab.kernels.compiling import inline, routine
from nerlab.kernels.matmul import TILE_ROWS, times_panel
from nerlab.kernels.rows import Array
from nerlab.kernels.simd import WIDE, exp, lanes, load, load_wide, prefetch, store, tanh

Bags = tuple[Array, Array]  # offsets and ids: the bag n has the rows `ids[offsets[n] : offsets[n + 1]]` of a table
_BLOCK = 2 * TILE_ROWS  # rows of gates, which stay in the first cache together with their bags
_LINE = 16  # numbers in a line of the cache


@inline
def members(bags: Bags, owner: int) -> slice:
    """Where a bag lies among the ids."""
    offsets, _ = bags
    return slice(offsets[owner], offsets[owner + 1]) if len(offsets) else slice(0, 0)


@inline
def fetch_bag(table: Array, bags: Bags, owner: int) -> None:
    _, ids = bags
    for member in ids[members(bags, owner)]:
        row = table[member]
        for u in range(0, len(row), _LINE):
            prefetch(row, u)


def _squashing(loader: Any) -> Any:
    @inline
    def squash_vector(gates: Array, r: int, u: int, table: Array, rows: Array, k: int) -> None:
        z = loader(gates, r, u)
        for row in rows:
            z = z + loader(table, row, u)
        store(gates, r, u, k / (1 + exp(-k * z)) - (k - 1))

    return squash_vector


squash_wide = _squashing(load_wide)
squash_narrow = _squashing(load)


@routine
def squash(gates: Array, table: Array, bags: Bags, owners: Array, k: int) -> None:
    """gates[r] = k·σ(k·z) − (k − 1), where z is gates[r] plus its bag. That is σ z for k = 1, and tanh z for k = 2."""
    _, ids = bags
    wide = WIDE * lanes(gates)
    in_wide_vectors = gates.shape[1] // wide * wide
    for r, owner in enumerate(owners):
        rows = ids[members(bags, owner)]
        for u in range(0, in_wide_vectors, wide):
            squash_wide(gates, r, u, table, rows, k)
        for u in range(in_wide_vectors, gates.shape[1], lanes(gates)):
            squash_narrow(gates, r, u, table, rows, k)


@routine
def open_gates(inputs: Array, panels: Array, table: Array, bags: Bags, owners: Array, gates: Array, size: int) -> None:
    """gates[r] = σ(W inputs[r] + the rows of `table` in the bag owners[r]), but tanh for the third `size` units.

    A table outgrows the caches, so its rows are fetched a few at a time, while the panels of W are multiplied.
    In training there are no bags.
    """
    height = _BLOCK if len(table) else len(inputs) + 1  # each block reads all of W
    for top in range(0, len(inputs), height):
        block = slice(top, top + height)
        fetched = 0
        for index in range(len(panels)):
            while fetched * len(panels) < (index + 1) * len(owners[block]):
                fetch_bag(table, bags, owners[top + fetched])
                fetched += 1
            times_panel(inputs[block], panels[index], gates[block], index * panels.shape[2], False)
        for first in range(0, gates.shape[1], size):
            gate = slice(first, first + size)
            squash(gates[block, gate], table[:, gate], bags, owners[block], 2 if first == 2 * size else 1)


@routine
def hidden_states(output_gates: Array, cells: Array, hidden: Array) -> None:
    """h = o·tanh c"""
    for r in range(len(cells)):
        for u in range(0, cells.shape[1], lanes(cells)):
            store(hidden, r, u, load(output_gates, r, u) * tanh(load(cells, r, u)))


@inline
def through_sigmoid(gradient: Array, value: Array) -> Array:
    """σ' = σ·(1 − σ)"""
    return gradient * value * (1 - value)


@inline
def through_tanh(gradient: Array, value: Array) -> Array:
    """tanh' = 1 − tanh²"""
    return gradient * (1 - value * value)


@inline
def gated_cell(gates: tuple[Array, ...], r: int, earlier: Array, before: int, cells: Array, row: int) -> None:
    """cells[row] = f·earlier[before] + i·g, where `gates` has i, f and g in its row r."""
    input_gates, forget_gates, candidates = gates
    for u in range(0, cells.shape[1], lanes(cells)):
        i = load(input_gates, r, u)
        f = load(forget_gates, r, u)
        g = load(candidates, r, u)
        store(cells, row, u, f * load(earlier, before, u) + i * g)
