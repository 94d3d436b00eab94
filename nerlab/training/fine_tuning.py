"""Starting from a trained model, whose vocabularies and labels the new data may extend."""

from dataclasses import replace
from pathlib import Path

import safetensors.torch
import torch

from nerlab.errors import NerlabError, Place
from nerlab.features.recipe import Recipe
from nerlab.features.vocabulary import UNSEEN
from nerlab.inference.loading import fitting_together
from nerlab.inference.saved import WEIGHTS, open_model
from nerlab.models import model_class
from nerlab.models.base.neural import NeuralModel
from nerlab.training.config import Config

_OWN_SETTINGS = ("dropout", "backend", "min_count")  # those that leave the architecture alone
_UNLIKELY = -4.0  # the score at which a new tag starts


class Start:
    def __init__(self, path: str) -> None:
        saved = open_model(Path(path))
        with fitting_together(path):
            self.recipe = Recipe.from_files(saved.files)
        if WEIGHTS not in saved.files or not issubclass(model_class(self.recipe.model), NeuralModel):
            raise NerlabError("init_from needs a neural model's run, checkpoint or bundle, not ONNX.", Place(path))
        self.weights = safetensors.torch.load(saved.files[WEIGHTS])

    def adapt(self, config: Config) -> Config:
        """The architecture and the scheme are those of the trained model."""
        own = {key: config.model[key] for key in _OWN_SETTINGS if key in config.model and key in self.recipe.settings}
        model = {"name": self.recipe.model} | self.recipe.settings | own
        return replace(config, model=model, scheme=replace(config.scheme, name=self.recipe.scheme.name))

    @torch.no_grad()
    def carry_into(self, model: NeuralModel) -> None:
        """A new string starts as the unknown one, which it was until now; so at first the model predicts as before."""
        tags = torch.tensor([model.tag_set.ids[name] for name in self.recipe.scheme.tags])
        model.head.weight.zero_()
        model.head.bias.fill_(_UNLIKELY)
        for name, parameter in model.state_dict().items():
            old = self.weights[name]
            if name == "crf.transitions":
                parameter[tags[:, None], tags] = old
            elif name.startswith(("crf.", "head.")):
                parameter[tags] = old
            elif name.startswith("ngrams."):  # [string, offset × tag], in which what is new stays at zero
                parameter.unflatten(1, (-1, model.crf.num_tags))[: len(old), :, tags] = old.unflatten(
                    1, (-1, len(tags))
                )
            else:
                parameter[: len(old)], parameter[len(old) :] = old, old[UNSEEN]
