"""The classical models that give each unit a score for each tag, and leave the rest to the chain layer."""

import numpy as np
import torch

from nerlab.features.batches import Arrays
from nerlab.models.classical.base import ClassicalModel
from nerlab.models.engine import ChainEngine, CRFOutput
from nerlab.ops import crf


class ScoredModel(ClassicalModel, ChainEngine):
    """A subclass defines `encode` and `emissions`, and keeps the CRF's "moves" among its weights."""

    def emissions(self, batch: Arrays) -> np.ndarray:
        """[batch, time, tags]"""
        raise NotImplementedError

    def chain(self, batch: Arrays) -> CRFOutput:
        emissions = self.emissions(batch)
        moves = self.weights["moves"]
        mask = np.arange(emissions.shape[1]) < batch["lengths"][:, None]
        arguments = torch.from_numpy(emissions), torch.from_numpy(mask), torch.from_numpy(moves)
        alphas, marginals = crf.alphas_and_marginals(*arguments)
        return CRFOutput(crf.viterbi(*arguments)[0].numpy(), emissions, alphas.numpy(), marginals.numpy(), moves)
