"""A frozen transformer's states, computed once and kept on disk."""

import hashlib
import json

import numpy as np
import torch
from filelock import FileLock

from nerlab.errors import log
from nerlab.features.batches import Encoded, bucket, ranges
from nerlab.files import atomic_file, cache_folder
from nerlab.models.batch import Batch
from nerlab.models.embedders.transformer import Transformer
from nerlab.ops.backends import full_precision
from nerlab.progress import tracked

_BATCH_SENTENCES = 128
_BATCH_UNITS = 2048
_WORTH_SAYING = 50_000  # units


def transformer_batches(lengths: np.ndarray) -> list[np.ndarray]:
    """The sentences that go through a frozen transformer together, in order of length."""
    return bucket(lengths, np.arange(len(lengths)), _BATCH_SENTENCES, _BATCH_UNITS)


def attach_states(encoded: Encoded, transformer: Transformer, device: torch.device) -> None:
    """Make the batches of these sentences bring their "states". The file has them in order of length."""
    lengths = encoded.lengths
    subwords = transformer.subwords
    units = int(encoded.lengths.sum())
    key = json.dumps([(subwords.frozen or {})["sha256"], subwords.frame, transformer.layers]).encode()
    name = hashlib.sha256(key + lengths.tobytes() + encoded.lists["subwords"].tobytes()).hexdigest()[:24]
    batches = transformer_batches(lengths)
    path = cache_folder() / "states" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):  # the other processes of a job wait for the first
        if not path.exists():
            if units >= _WORTH_SAYING:
                log.info(
                    f"Computing the transformer's states for {len(lengths):,} sentences (once; into {path.parent})"
                )
            with atomic_file(path) as file, torch.no_grad(), full_precision(device):
                for rows in tracked(batches, "Transformer"):
                    batch = Batch(encoded.batch(rows))
                    file.write(transformer.states(batch.to(device)).cpu()[batch.mask].numpy().data)
    order = np.concatenate(batches)
    ids = np.empty(units, np.int64)
    ids[ranges(encoded.first_unit[order], lengths[order])] = np.arange(1, units + 1)
    encoded.per_unit["states"] = ids
    encoded.tables["states"] = np.asarray(np.memmap(path, np.float16, "r")).reshape(units, -1)
