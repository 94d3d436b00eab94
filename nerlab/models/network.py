"""A neural model: an embedder, an encoder and a head."""

from typing import Any

import torch
from torch import Tensor, nn

from nerlab.errors import NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.layers.crf import CRF
from nerlab.layers.dropout import Dropout
from nerlab.layers.lattice import LatticeLSTM
from nerlab.layers.lstm import BiLSTM
from nerlab.models.batch import Batch
from nerlab.models.embedders.base import Embedder
from nerlab.models.embedders.embedder import CommonEmbedder
from nerlab.models.embedders.hub import load_model
from nerlab.models.embedders.tables import scale_tables
from nerlab.models.embedders.transformer import Transformer, transformer_of
from nerlab.models.registry import arguments, checked_settings, head_class, model_class, own_defaults
from nerlab.ops.choosing import choose


def _built(kind: Any, given: dict[str, Any]) -> Any:
    """Return a part of the network, made with those of the settings that it takes."""
    given = own_defaults(kind) | given
    if missing := [name for name in arguments(kind) if name not in given]:
        raise NerlabError(f"{kind.__name__} needs {missing[0]}. Add it to the arguments of the embedder.")
    return kind(**{name: given[name] for name in arguments(kind)})


def _part(kind: Any, given: dict[str, Any]) -> Any:
    """Return an encoder or an added embedder."""
    part = _built(kind, given)
    if not isinstance(getattr(part, "output_size", None), int):
        raise NerlabError(f"{kind.__name__} does not say how wide its states are. Set self.output_size.")
    return part


class Network(nn.Module):
    def __init__(self, spec: ModelSpec) -> None:
        super().__init__()
        kind = model_class(spec.model)
        settings = checked_settings(spec.model, spec.settings)
        self.spec = spec
        self.dropout = Dropout(settings.dropout)
        self.embedder = CommonEmbedder(spec.featuriser, settings)
        scheme = spec.scheme  # the weights are drawn in this order in every release, so that a seed keeps its result
        crf = CRF.for_scheme(scheme.name, scheme.labels, outside=scheme.outside, backend=settings.backend)
        given = vars(settings) | {"input_size": self.embedder.output_size, "sizes": spec.featuriser.sizes}
        self.extra = None
        if issubclass(kind, Embedder):
            self.extra = _part(kind, given)
            given["input_size"] += self.extra.output_size
            kind = model_class(kind.encoder)
        self.encoder = _part(kind, given)
        given |= {"input_size": self.encoder.output_size, "num_tags": crf.num_tags, "tag_set": crf.tag_set, "crf": crf}
        self.head = _built(head_class(spec.head), given | spec.head_settings)
        scale_tables(self, settings.embedding_scale)

    @property
    def device(self) -> torch.device:
        return self.embedder.units.weight.device

    @property
    def frozen(self) -> Transformer | None:
        transformer = self.embedder.transformer
        return transformer if transformer and transformer.subwords.frozen else None

    def load_pretrained(self) -> None:
        """Before training from the start: the weights of a transformer that is to be fine-tuned."""
        if self.embedder.transformer and not self.frozen:
            model = self.embedder.transformer.pretrained
            name = transformer_of(checked_settings(self.spec.model, self.spec.settings))
            assert name is not None
            model.load_state_dict(load_model(name, model.config.num_hidden_layers).state_dict())

    def backends(self, device: torch.device) -> dict[str, Any]:
        """The back end that runs each fused operation of this network on a device."""
        found = {}
        for layer in [*self.head.modules(), *self.encoder.modules()]:
            if isinstance(layer, CRF):
                found["crf"] = choose("crf", layer.backend, device, torch.float32, layer.num_tags)
            elif isinstance(layer, LatticeLSTM | BiLSTM):
                name = "lattice" if isinstance(layer, LatticeLSTM) else "lstm"
                found[name] = choose(name, layer.backend, device, torch.float32, layer.hidden_size)
        return found

    def forward(self, batch: Batch) -> Tensor:
        """The states [batch, time, width] that the head reads."""
        inputs = self.embedder(batch)
        if self.extra is not None:
            inputs = torch.cat([inputs, self.extra(batch).to(inputs.dtype)], 2)
        states = self.encoder(inputs if self.encoder.drops_inputs else self.dropout(inputs), batch)
        if states.shape != (wanted := (*batch.mask.shape, self.encoder.output_size)):
            name = type(self.encoder).__name__
            raise NerlabError(f"{name} gave states of shape {list(states.shape)}, not {list(wanted)}. Fix its forward.")
        return self.dropout(states)

    def loss(self, batch: Batch) -> Tensor:
        """Return the loss of each sentence, [batch]."""
        return self.head.loss(self(batch), batch)
