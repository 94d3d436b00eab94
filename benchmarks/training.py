"""A whole epoch of `nerlab train` against the bare loop that people write."""

import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import pytorch_lightning as pl
import torch
import torchcrf
from torch import nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence

from benchmarks.context import NEURAL, prepared, trained
from benchmarks.timing import Row, ratio_row, seconds
from nerlab.features.batches import bucket


def _bare_epoch() -> Callable[[], None]:
    """Its batches are ready beforehand, and it neither scores nor saves."""
    _, spec, examples, _ = prepared("experiment=benchmark", "model=bilstm_crf")
    encoded = spec.featuriser.encode(examples.sentences)
    tags = len(spec.scheme.tags)
    encoded.per_unit["tags"] = examples.tags
    batches = []
    for rows in bucket(encoded.lengths, np.arange(len(encoded.lengths)), 32, 10**9):
        batch = encoded.batch(rows[::-1].copy())
        units, gold, lengths = (torch.from_numpy(batch[name]) for name in ("units", "tags", "lengths"))
        mask = torch.arange(units.shape[1])[:, None] < lengths
        batches.append((units.T.contiguous(), gold.T.contiguous(), mask, lengths))
    embedding = nn.Embedding(spec.featuriser.sizes["units"], 50)
    lstm = nn.LSTM(50, 100, bidirectional=True)
    head = nn.Linear(200, tags)
    crf = torchcrf.CRF(tags)
    optimiser = torch.optim.Adam(nn.ModuleList([embedding, lstm, head, crf]).parameters(), fused=True)

    def epoch() -> None:
        for units, gold, mask, lengths in batches:
            states = pad_packed_sequence(lstm(pack_padded_sequence(embedding(units), lengths))[0])[0]
            optimiser.zero_grad()
            (-crf(head(states), gold, mask, "mean")).backward()
            optimiser.step()

    return epoch


class Turns(pl.Callback):
    """Ours runs from the start of one epoch to the start of the next. The peer takes its turns in between."""

    peer: ClassVar[list[Callable[[], None]]] = []
    pairs: ClassVar[list[tuple[float, float]]] = []
    started = 0.0

    def on_train_epoch_start(self, trainer: pl.Trainer, module: Any) -> None:
        if trainer.current_epoch in (2, 4, 6):
            self.pairs.append((time.perf_counter() - self.started, seconds(self.peer[0])))
        self.started = time.perf_counter()


def epochs() -> Iterator[Row]:
    Turns.peer[:] = [_bare_epoch()]
    Turns.peer[0]()
    for model in NEURAL:
        Turns.pairs.clear()
        f1 = trained(model, "experiment=benchmark", f"+callbacks.turns._target_={__name__}.Turns").metrics["dev"]["f1"]
        assert f1 > 0.8, f"experiment=benchmark reached only {f1:.3f}"
        work = f"a whole training epoch on Resume, {model} (dev F1 {100 * f1:.1f} in 7)"
        yield ratio_row(work, "packed nn.LSTM + pytorch-crf + Adam", Turns.pairs)
