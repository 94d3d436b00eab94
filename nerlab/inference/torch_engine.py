"""Running a saved model on torch."""

from collections.abc import Callable

import numpy as np
import safetensors.torch
import torch

from nerlab.errors import NerlabError
from nerlab.features.batches import Batch
from nerlab.features.recipe import Recipe
from nerlab.layers.kernels.threads import in_parallel
from nerlab.models import model_class
from nerlab.models.base.engine import Chain, ChainEngine
from nerlab.models.base.neural import NeuralModel


def build_model(recipe: Recipe, weights: bytes) -> NeuralModel:
    with torch.random.fork_rng(devices=[]):  # loading a model leaves the caller's random numbers alone
        model = model_class(recipe.model)(recipe)
    model.load_state_dict(safetensors.torch.load(weights))
    return model.eval()


class TorchEngine(ChainEngine):
    def __init__(self, model: NeuralModel, device: str = "cpu", threads: int | None = None) -> None:
        super().__init__(model.recipe)
        try:
            self.model = model.to(device)
        except (RuntimeError, AssertionError) as error:
            raise NerlabError(f"cannot use the device {device!r} ({str(error).splitlines()[0]}). Try cpu.") from None
        if threads:
            torch.set_num_threads(threads)

    def each(self, work: Callable[[int], None], count: int) -> None:
        """A batch for each thread keeps them all busy, where one batch between them would not."""
        if self.model.head.weight.is_cpu and count >= torch.get_num_threads():
            in_parallel(work, count)
        else:
            super().each(work, count)

    @torch.inference_mode()
    def chain(self, batch: Batch) -> Chain:
        tensors, crf = self.model.tensors(batch), self.model.crf
        emissions = self.model(tensors)
        return Chain(
            crf.decode(emissions, tensors["mask"])[0].cpu().numpy(), *crf._posterior(emissions, tensors["mask"])
        )

    @torch.inference_mode()
    def word_weights(self, batch: Batch) -> np.ndarray:
        return self.model.word_weights(self.model.tensors(batch)).cpu().numpy()
