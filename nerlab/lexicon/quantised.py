"""Tables in four or eight bits a number, with a scale for each row, and the safetensors files that hold them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_CLIPS = np.linspace(0.6, 1, 5)  # shares of a row's largest number, among which its range is chosen
_PARTS = ("levels", "scales", "layout")


@dataclass
class Quantised:
    """It reads as a float16 array whose rows are made as they are asked for."""

    levels: np.ndarray  # [rows, bytes]; with four bits, the first half of a row lies in the low ones
    scales: np.ndarray  # [rows]
    width: int
    bits: int

    dtype = np.dtype(np.float16)

    @classmethod
    def of(cls, table: np.ndarray, bits: int) -> "Quantised":
        """Each row takes the scale that rounds it best, even if that clips its largest numbers."""
        table = np.asarray(table, np.float32)
        top = 2 ** (bits - 1) - 1

        def rounded(scales: np.ndarray) -> np.ndarray:
            return np.rint(table / np.maximum(scales.astype(np.float32), 1e-12)[:, None]).clip(-top, top)

        candidates = (np.outer(_CLIPS, np.abs(table).max(1)) / top).astype(np.float16)
        errors = [np.square(rounded(scales) * scales[:, None] - table).sum(1) for scales in candidates]
        scales = candidates[np.argmin(errors, 0), np.arange(len(table))]
        levels = (rounded(scales) + top).astype(np.uint8)
        if bits == 4:
            low, high = np.split(np.pad(levels, ((0, 0), (0, table.shape[1] % 2))), 2, 1)
            levels = low | high << 4
        return cls(levels, scales, table.shape[1], bits)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.levels), self.width

    def __len__(self) -> int:
        return len(self.levels)

    def in_float32(self, rows: Any) -> np.ndarray:
        levels = self.levels[rows]
        if self.bits == 4:
            levels = np.concatenate([levels & 15, levels >> 4], -1)[..., : self.width]
        centred = levels.astype(np.float32)
        centred -= 2 ** (self.bits - 1) - 1
        centred *= self.scales[rows][..., None].astype(np.float32)
        return centred

    def __getitem__(self, rows: Any) -> np.ndarray:
        return self.in_float32(rows).astype(self.dtype)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self[:].astype(dtype or self.dtype, copy=False)


def in_float32(table: Any, rows: Any = slice(None)) -> np.ndarray:
    """Return some rows of an array or of a quantised table."""
    return table.in_float32(rows) if isinstance(table, Quantised) else table[rows].astype(np.float32, copy=False)


def dump_arrays(arrays: Mapping[str, Any]) -> bytes:
    from safetensors.numpy import save

    plain: dict[str, np.ndarray] = {}
    for name, array in arrays.items():
        if isinstance(array, Quantised):
            parts = array.levels, array.scales, np.array([array.width, array.bits])
            plain |= {f"{name}:{part}": values for part, values in zip(_PARTS, parts, strict=True)}
        else:
            plain[name] = array
    return save(plain)


def load_arrays(data: bytes) -> dict[str, Any]:
    from safetensors.numpy import load

    arrays: dict[str, Any] = load(data)
    for name in [key.removesuffix(":levels") for key in arrays if key.endswith(":levels")]:
        levels, scales, layout = (arrays.pop(f"{name}:{part}") for part in _PARTS)
        arrays[name] = Quantised(levels, scales, *layout.tolist())
    return arrays
