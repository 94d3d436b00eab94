"""A Hugging Face encoder as part of the embedder, to be fine-tuned or frozen."""

import hashlib
import json
from functools import lru_cache
from typing import Any

import safetensors.torch
import torch
from torch import Tensor, nn

from nerlab.errors import NerlabError, require
from nerlab.features.subwords import Subwords
from nerlab.layers.dropout import Dropout
from nerlab.models.batch import Batch
from nerlab.models.embedders import hub
from nerlab.ops.backends import full_precision
from nerlab.ops.precision import Narrowed, chosen
from nerlab.ops.transfer import send
from nerlab.settings import Precision

INPUT_DROPOUT = 0.2  # before the projection


def transformer_of(settings: Any) -> str | None:
    """`transformer_crf` calls it `encoder`."""
    return settings.transformer or getattr(settings, "encoder", None)


@lru_cache(maxsize=1)  # a run asks when it starts, trains and scores
def _frozen(name: str, depth: int | None, version: object) -> tuple[Any, str]:
    """A transformer's weights, and their checksum. The pooler is left out: it is unused, and may be random."""
    model = hub.load_model(name, depth)
    weights = {k: v for k, v in model.state_dict().items() if not k.startswith("pooler.")}
    digest = hashlib.sha256()
    for key in sorted(weights):
        digest.update(weights[key].contiguous().numpy().data)
    return weights, digest.hexdigest()


def _lowering_if_uncased(tokenizer: Any) -> str:
    """Return a tokenizer's JSON. It lowers the text if its vocabulary lacks capitals, as bert-base-chinese's does."""
    definition = json.loads(tokenizer.to_str())
    if tokenizer.encode("A", add_special_tokens=False).tokens == [definition["model"].get("unk_token")]:
        steps = [definition["normalizer"], {"type": "Lowercase"}]
        definition["normalizer"] = {"type": "Sequence", "normalizers": list(filter(None, steps))}
    return json.dumps(definition, ensure_ascii=False)


def subwords_for(name: str, layers: list[int] | None, *, frozen: bool) -> Subwords:
    tokenizer = hub.load_tokenizer(name)
    config = hub.load_config(name, max(layers) if layers else None)
    subwords = Subwords(_lowering_if_uncased(tokenizer.backend_tokenizer), json.loads(config.to_json_string()))
    if frozen:
        name = hub.located(name)
        subwords.frozen = {"name": name, "sha256": _frozen(name, config.num_hidden_layers, hub.identity(name))[1]}
    return subwords


def _built(subwords: Subwords) -> Any:
    """Only plain sizes are taken from a saved file, and its model type is looked up in the library's own registry."""
    transformers = require("transformers", "transformers")
    plain = {k: v for k, v in subwords.config.items() if k[0] != "_" and "implementation" not in k and k != "auto_map"}
    return transformers.AutoModel.from_config(
        transformers.AutoConfig.for_model(**plain), trust_remote_code=False
    ).float()


def _mixed(states: Tensor, shares: Tensor) -> Tensor:
    """[batch, time, layers × hidden] -> [batch, time, hidden]. One product for all units, not a tiny one for each."""
    layers = states.unflatten(2, (len(shares), -1)).movedim(2, 0)
    layers = layers.to(shares.dtype, memory_format=torch.contiguous_format)
    with full_precision(states.device):  # under float16, CUDA's refuses bfloat16 here
        return torch.tensordot(shares, layers, 1)


class Transformer(nn.Module):
    """A unit's state is the mean of the subwords that touch it, in the last layer or in a learnt mix of layers.

    A frozen transformer is no submodule, so it is neither trained nor saved. It is loaded when first needed, which is
    never if each batch brings its "states".
    """

    def __init__(self, subwords: Subwords, layers: list[int] | None, size: int | None, precision: Precision) -> None:
        super().__init__()
        self.subwords = subwords
        self.layers = layers
        self.precision = precision
        self._fixed: Narrowed | None = None
        if not subwords.frozen:
            self.pretrained = _built(subwords)
            self.pretrained.get_input_embeddings().lazy = True
        config = subwords.config
        self.width = width = config.get("hidden_size") or config.get("dim") or config["d_model"]
        self.mix = nn.Parameter(torch.zeros(len(self.layers))) if self.layers else None
        self.projection = nn.Linear(width, size) if size else None
        self.dropout = Dropout(INPUT_DROPOUT)
        self.output_size = size or width

    def frozen_weights(self) -> dict[str, Tensor]:
        assert self.subwords.frozen is not None
        if self.subwords.weights:
            return safetensors.torch.load(self.subwords.weights)
        name = self.subwords.frozen["name"]
        config = self.subwords.config
        weights, checksum = _frozen(name, config.get("num_hidden_layers") or config.get("n_layers"), hub.identity(name))
        if checksum != self.subwords.frozen["sha256"]:
            remedy = "Restore those, or use an export of the model, which holds them."
            raise NerlabError(f"{name} no longer has the weights that this model was trained on. {remedy}")
        return weights

    def exact_model(self) -> Any:
        """The Hugging Face model, in float32."""
        if not self.subwords.frozen:
            return self.pretrained
        with torch.inference_mode(False), torch.random.fork_rng(devices=[]):
            model = _built(self.subwords)
            model.load_state_dict(model.state_dict() | self.frozen_weights(), assign=True)
        return model.eval().requires_grad_(False)

    def fix(self) -> None:
        """Its weights will not change again, so from now on it runs in `precision`."""
        self._fixed = Narrowed(self.exact_model(), self.precision)

    def model(self, device: torch.device) -> Any:
        if self.subwords.frozen and not self._fixed:
            self.fix()
        return self._fixed.on(device) if self._fixed else self.pretrained

    def subword_states(self, model: Any, input_ids: Tensor, attention_mask: Tensor) -> Tensor:
        """[windows, width, layers × hidden]"""
        found = model(input_ids=input_ids, attention_mask=attention_mask, output_hidden_states=bool(self.layers))
        if not self.layers:
            return found.last_hidden_state.float()
        layers = (found.hidden_states[layer].float() for layer in self.layers)
        return torch.cat([nn.functional.layer_norm(states, [self.width]) for states in layers], 2)

    def states(self, batch: Batch) -> Tensor:
        """[batch, time, layers × hidden]. Frozen ones are rounded to half precision, as the cache holds them."""
        shape = batch.mask.shape
        device = batch.mask.device
        layout = self.subwords.layout(batch.subwords.numpy(), *shape)
        input_ids, attention_mask, source, target, share = (send(array, device) for array in layout)
        states = self.subword_states(self.model(device), input_ids, attention_mask).flatten(0, 1)
        pooled = states.new_zeros(shape.numel(), states.shape[1])
        pooled = pooled.index_add(0, target, states[source] * share.to(states.dtype)).unflatten(0, shape)
        return pooled.half() if self.subwords.frozen else pooled

    def _dtype_of_products(self, device: torch.device) -> torch.dtype:
        """In float32, mixing and projecting cached states is half of an epoch. Tagging spends next to nothing on it."""
        if self.projection is None:
            return torch.float32 if self.mix is None else self.mix.dtype
        is_narrow = self.training and self.subwords.frozen and chosen(self.precision, device) == "bfloat16"
        return torch.bfloat16 if is_narrow else self.projection.weight.dtype

    def forward(self, batch: Batch) -> Tensor:
        states = batch["states"] if "states" in batch else self.states(batch)
        dtype = self._dtype_of_products(states.device)
        states = states.to(dtype) if self.mix is None else _mixed(states, self.mix.softmax(0).to(dtype))
        if not self.projection:
            return states
        weight, bias = self.projection.weight, self.projection.bias
        return nn.functional.linear(self.dropout(states), weight.to(dtype), bias.to(dtype)).to(weight.dtype)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | ({"_fixed": None} if self.subwords.frozen else {})
