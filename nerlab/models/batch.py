"""What a network is given."""

from copy import copy

import numpy as np
import torch
from torch import Tensor

from nerlab.features.batches import Arrays
from nerlab.ops.transfer import send

_ON_HOST = ("lengths", "edges", "subwords", "counts")


class Batch:
    """Padded sentences. `batch[name]` is a tensor of ids or vectors, such as "units" [batch, time], on the device.

    `lengths` [batch], `edges` [words, 3], `counts` [words] and `subwords` [subwords, 4] are read by the host, so `to`
    leaves them on the CPU. That is why this is no dict, tuple or dataclass: DDP and Lightning would move every tensor
    in one of those. `sentences` has the units as strings: each is a string of characters, or a list of tokens.

    Example:
        batch = next(iter(data.train_dataloader())).to("cpu")
        print(batch["units"].shape, batch.mask.sum(), batch.lengths)
    """

    def __init__(self, arrays: Arrays, *, seed: int = 0, size: int | None = None, ids: str | None = None) -> None:
        """In training, `seed` decides the dropout, and `size` is the number of sentences in a full batch.

        `ids` is the `fingerprint` of the spec whose vocabularies and tags the arrays count in.
        """
        self.ids = ids
        tensors = {name: torch.from_numpy(values) for name, values in arrays.items() if name != "sentences"}
        self.sentences = list(arrays.get("sentences", ()))
        self.lengths, self.edges, self.subwords, self.counts = (tensors.pop(name, torch.empty(0)) for name in _ON_HOST)
        tensors["mask"] = torch.from_numpy(np.arange(arrays["units"].shape[1]) < arrays["lengths"][:, None])
        self._tensors = tensors
        self.seed = seed
        self.size = size or len(self)

    @property
    def mask(self) -> Tensor:
        """[batch, time], false at padding."""
        return self._tensors["mask"]

    def __len__(self) -> int:
        return len(self.lengths)

    def __contains__(self, name: str) -> bool:
        return name in self._tensors

    def __getitem__(self, name: str) -> Tensor:
        return self._tensors[name]

    def to(self, device: torch.device | str, non_blocking: bool = True) -> "Batch":
        """A copy on the device. It goes there from pinned memory, so the host never waits."""
        moved = copy(self)
        device = torch.device(device)
        moved._tensors = {name: send(tensor, device) for name, tensor in self._tensors.items()}
        return moved
