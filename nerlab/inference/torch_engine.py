"""Running a saved model on torch."""

import numpy as np
import safetensors.torch
import torch

from nerlab.errors import NerlabError
from nerlab.features.batches import Batch
from nerlab.features.recipe import Recipe
from nerlab.models import model_class
from nerlab.models.base import NeuralModel


def build_model(recipe: Recipe, weights: bytes) -> NeuralModel:
    with torch.random.fork_rng(devices=[]):  # loading a model leaves the caller's random numbers alone
        model = model_class(recipe.model)(recipe)
    model.load_state_dict(safetensors.torch.load(weights))
    return model.eval()


class TorchEngine:
    def __init__(self, model: NeuralModel, device: str = "cpu", threads: int | None = None) -> None:
        try:
            self.model = model.to(device)
        except (RuntimeError, AssertionError) as error:
            raise NerlabError(f"cannot use the device {device!r} ({str(error).splitlines()[0]}). Try cpu.") from None
        if threads:
            torch.set_num_threads(threads)

    @torch.inference_mode()
    def best(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The best spans as rows of (sentence, start, end, label id), and the probability of each."""
        tensors = self.model.tensors(batch)
        emissions = self.model(tensors)
        spans = self.model.decode(emissions, tensors)
        return spans, self.model.crf.weigh_spans(emissions, tensors["mask"], spans)
