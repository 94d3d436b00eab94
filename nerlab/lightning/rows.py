"""Storing only the rows of a large table that training has touched. A few sentences touch few of a base's rows."""

from typing import Any

import torch
from torch import Tensor

_LARGE = 1000  # rows


def differing_rows(table: Tensor, base: Tensor | float) -> Tensor | dict[str, Tensor]:
    """Return the "rows" in which `table` differs from `base`, and their "values"; or the table, if most differ."""
    if table.dim() != 2 or len(table) < _LARGE:
        return table
    rows = (table != base).any(1).nonzero()[:, 0]
    return {"rows": rows, "values": table[rows]} if 2 * len(rows) < len(table) else table


def whole(stored: Any, base: Tensor) -> Tensor:
    """The inverse of `differing_rows`."""
    if isinstance(stored, Tensor):
        return stored
    return base.detach().index_copy(0, stored["rows"].to(base.device), stored["values"].to(base))


def without_unused_rows(state: dict[str, Any]) -> dict[str, Any]:
    """Return an optimiser's state for one parameter, less its rows of zeros."""
    return {name: differing_rows(value, 0) for name, value in state.items()}


def with_unused_rows(state: dict[str, Any], parameter: Tensor) -> dict[str, Any]:
    return {name: whole(value, torch.zeros_like(parameter)) for name, value in state.items()}
