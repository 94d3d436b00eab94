"""Running a network on torch: for transformers, plug-ins and GPUs, and for validation while it trains."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import Location, NerlabError
from nerlab.features.batches import Arrays, Encoded
from nerlab.features.spec import ModelSpec
from nerlab.inference.engines.candidates import chosen_spans, unit_marginals
from nerlab.inference.store.saved import WEIGHTS, PathLike, checked_consistency, open_model
from nerlab.lexicon.quantised import load_arrays
from nerlab.models.batch import Batch
from nerlab.models.embedders.states import attach_states
from nerlab.models.engine import BatchEngine, ChainEngine, CRFOutput, Predictions
from nerlab.models.heads.base import moves_of
from nerlab.models.hints import Hints
from nerlab.models.network import Network
from nerlab.models.registry import CLASSICAL
from nerlab.ops import crf
from nerlab.ops.precision import batch_units, chosen
from nerlab.ops.transfer import send


def _tensors(weights: bytes) -> dict[str, Tensor]:
    arrays = load_arrays(weights)
    return {name: torch.from_numpy(np.asarray(array)) for name, array in arrays.items()}


def open_weights(path: PathLike) -> tuple[ModelSpec, dict[str, Tensor], dict[str, Any]]:
    """A trained neural model to start from, with what is known about it."""
    saved = open_model(path)
    with checked_consistency(path):
        spec = ModelSpec.from_files(saved.files)
    if WEIGHTS not in saved.files or spec.model in CLASSICAL:
        raise NerlabError("init_from needs a neural model's run, checkpoint or bundle, not ONNX.", Location(str(path)))
    return spec, _tensors(saved.files[WEIGHTS]), saved.about


def build_network(spec: ModelSpec, weights: bytes, device: str = "cpu") -> Network:
    with torch.random.fork_rng(devices=[]):  # loading a model leaves the caller's random numbers alone
        network = Network(spec)
    network.load_state_dict(_tensors(weights))
    if network.embedder.transformer and not network.frozen:
        network.embedder.transformer.fix()
    try:
        return network.eval().to(device)
    except (RuntimeError, AssertionError) as error:
        raise NerlabError(f"cannot use the device {device!r} ({str(error).splitlines()[0]}). Try cpu.") from None


class TorchEngine(BatchEngine):
    """With `caches`, a frozen transformer's states are kept on disk, for sentences that will come again."""

    def __init__(self, network: Network, *, caches: bool = False) -> None:
        super().__init__(network.spec)
        self.network = network
        self.caches = caches
        self.hints: Hints | None = None  # a student's, which take what they need of the states
        transformer = network.embedder.transformer
        if transformer and not caches and chosen(transformer.precision, network.device) == "int8":
            self.batch_units = batch_units(transformer.precision, network.device)

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        encoded = super().encode(sentences)
        frozen = self.network.frozen
        if frozen and (self.caches or self.hints):
            attach_states(encoded, frozen, self.network.device, keeps=self.caches)
        if frozen and self.hints:
            self.hints.take([sentence.units for sentence in sentences], encoded, frozen)
        return encoded

    def use_threads(self, threads: int) -> None:
        torch.set_num_threads(threads)

    @torch.inference_mode()
    def word_weights(self, batch: Arrays) -> tuple[np.ndarray, np.ndarray]:
        given = Batch(batch).to(self.network.device)
        return batch["edges"], self.network.encoder.word_weights(self.network.embedder(given), given).cpu().numpy()


class TorchChain(TorchEngine, ChainEngine):
    """For a head that scores tags."""

    def _chain(self, emissions: Tensor, mask: Tensor, moves: Tensor, states: Tensor | None = None) -> CRFOutput:
        dtype = torch.promote_types(emissions.dtype, torch.float32)
        emissions = emissions.to(dtype)
        moves = moves.to(dtype)
        backend = self.spec.settings["backend"]
        paths = crf.viterbi(emissions, mask, moves, backend)[0]
        found = paths, emissions, *crf.alphas_and_marginals(emissions, mask, moves, backend), moves
        return CRFOutput(*(tensor.cpu().numpy() for tensor in found), states=states)  # type: ignore[misc]

    @torch.inference_mode()
    def chain(self, batch: Arrays) -> CRFOutput:
        given = Batch(batch).to(self.network.device)
        head = self.network.head
        states = self.network(given)
        return self._chain(head(states, given), given.mask, moves_of(head, self.tag_set.legal, states.device), states)

    @torch.inference_mode()
    def inner(self, states: Tensor, insides: Arrays) -> CRFOutput:
        units, places, mask = (send(insides[f"inner_{name}"], states.device) for name in ("units", "places", "mask"))
        inner = self.network.head.get_submodule("inner")
        return self._chain(inner(states, units, places), mask, inner.moves.on(states.device))


class TorchSpans(TorchEngine):
    """For a head that scores spans."""

    @torch.inference_mode()
    def _candidates(self, batch: Arrays) -> tuple[np.ndarray, np.ndarray]:
        given = Batch(batch).to(self.network.device)
        spans, probabilities = self.network.head.candidates(self.network(given), given)
        return spans.cpu().numpy(), probabilities.float().cpu().numpy()

    def decode(self, batch: Arrays) -> Predictions:
        return chosen_spans(*self._candidates(batch), may_nest=self.spec.has_nests)

    def decode_with_marginals(self, batch: Arrays) -> tuple[Predictions, np.ndarray]:
        candidates = self._candidates(batch)
        shape = *batch["units"].shape, 1 + 2 * len(self.spec.scheme.labels)
        return chosen_spans(*candidates, may_nest=self.spec.has_nests), unit_marginals(*candidates, shape)


def torch_engine(network: Network, *, caches: bool = False) -> TorchEngine:
    return (TorchSpans if network.head.scores_spans() else TorchChain)(network, caches=caches)
