"""A frozen transformer's states, computed once and kept on disk."""

import hashlib
import json
from collections.abc import Iterable, Iterator

import numpy as np
import torch
from filelock import FileLock

from nerlab import cache
from nerlab.errors import log
from nerlab.features.batches import Encoded, bucket, ranges
from nerlab.files import atomic_file
from nerlab.models.batch import Batch
from nerlab.models.embedders.transformer import Transformer
from nerlab.ops.backends import full_precision
from nerlab.ops.precision import batch_units, cache_key
from nerlab.progress import tracked

_BATCH_SENTENCES = 128
_BATCH_UNITS = 2048
_WORTH_SAYING = 50_000  # units


def transformer_batches(lengths: np.ndarray, units: int = _BATCH_UNITS) -> list[np.ndarray]:
    """The sentences that go through a frozen transformer together, in order of length."""
    return bucket(lengths, np.arange(len(lengths)), _BATCH_SENTENCES, units)


def _computed(
    encoded: Encoded, batches: Iterable[np.ndarray], transformer: Transformer, device: torch.device
) -> Iterator[np.ndarray]:
    """For each batch, the states of its units, [units, layers × hidden]."""
    for rows in batches:
        batch = Batch(encoded.batch(rows))
        with torch.no_grad(), full_precision(device):
            states = transformer.states(batch.to(device))
        yield states.cpu()[batch.mask].numpy()


def _kept(encoded: Encoded, batches: list[np.ndarray], transformer: Transformer, device: torch.device) -> np.ndarray:
    subwords = transformer.subwords
    units = int(encoded.lengths.sum())
    described = [(subwords.frozen or {})["sha256"], subwords.frame, transformer.layers]
    key = json.dumps([*described, *cache_key(transformer.precision, device)]).encode()
    name = hashlib.sha256(key + encoded.lengths.tobytes() + encoded.lists["subwords"].tobytes()).hexdigest()[:24]
    path = cache.private_folder("states") / name
    size = units * len(transformer.layers or [0]) * transformer.width * np.dtype(np.float16).itemsize
    with FileLock(path.with_suffix(".lock")):  # the other processes of a job wait for the first
        if not path.exists() or path.stat().st_size != size:
            if units >= _WORTH_SAYING:
                count = len(encoded.lengths)
                log.info(f"Computing the transformer's states for {count:,} sentences (once; into {path.parent})")
            with atomic_file(path) as file:
                for states in _computed(encoded, tracked(batches, "Transformer"), transformer, device):
                    file.write(states.data)
    return np.asarray(np.memmap(path, np.float16, "r")).reshape(units, -1)


def attach_states(encoded: Encoded, transformer: Transformer, device: torch.device, *, keeps: bool = True) -> None:
    """Make the batches of these sentences bring their "states", from a table that has them in order of length."""
    lengths = encoded.lengths
    batches = transformer_batches(lengths, batch_units(transformer.precision, device))
    if keeps:
        table = _kept(encoded, batches, transformer, device)
    else:
        table = np.concatenate(list(_computed(encoded, batches, transformer, device)))
    order = np.concatenate(batches)
    ids = np.empty(len(table), np.int64)
    ids[ranges(encoded.first_unit[order], lengths[order])] = np.arange(1, len(table) + 1)
    encoded.per_unit["states"] = ids
    encoded.tables["states"] = table
