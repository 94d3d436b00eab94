"""Arrays between the host and a device."""

import numpy as np
import torch
from torch import Tensor


def host_arrays(lengths: Tensor, edges: Tensor, time: int) -> tuple[np.ndarray, np.ndarray]:
    """Checked, since the kernels check no index."""
    sizes = lengths.numpy()
    table = edges.numpy()
    if (wrong := (sizes < 0) | (sizes > time)).any():
        raise ValueError(f"expected lengths from 0 to {time}, got {sizes[wrong][0]}")
    sentence, start, end = table.T
    limit = np.append(sizes, -1)[sentence.clip(-1, len(sizes))]
    if (wrong := (start < 0) | (end < 2) | (start > end - 2) | (end > limit)).any():
        raise ValueError(
            f"expected each edge to cover two or more characters of one of the {len(sizes)} sentences, "
            f"got (sentence, start, end) = {tuple(table[wrong][0].tolist())}"
        )
    return sizes, table


def send(array: np.ndarray | Tensor, device: torch.device) -> Tensor:
    """To CUDA through pinned memory, so that the host does not wait for the copy.

    MPS gets a blocking copy: it has no pinned memory, and would read the temporary source after that was freed.
    """
    tensor = torch.from_numpy(np.ascontiguousarray(array)) if isinstance(array, np.ndarray) else array
    if device.type == "cuda" and tensor.is_cpu:
        tensor = tensor.pin_memory()
    return tensor.to(device, non_blocking=device.type not in ("cpu", "mps"))
