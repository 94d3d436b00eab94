"""The classical models that give each unit a score for each tag, and leave the rest to the chain layer."""

import numpy as np
import torch

from nerlab.features.batches import Batch
from nerlab.layers.crf import fused
from nerlab.models.base.classical import ClassicalModel
from nerlab.models.base.engine import Chain, ChainEngine


class ScoredModel(ClassicalModel, ChainEngine):
    """A subclass defines `encode` and `emissions`, and keeps the CRF's "moves" among its weights."""

    def emissions(self, batch: Batch) -> np.ndarray:
        """[batch, time, tags]"""
        raise NotImplementedError

    def chain(self, batch: Batch) -> Chain:
        emissions, moves = self.emissions(batch), self.weights["moves"]
        mask = np.arange(emissions.shape[1]) < batch["lengths"][:, None]
        arguments = [torch.from_numpy(array) for array in (emissions, mask, moves)]
        alphas, marginals = fused.alphas_and_marginals(*arguments)
        return Chain(fused.viterbi(*arguments)[0].numpy(), emissions, alphas.numpy(), marginals.numpy(), moves)
