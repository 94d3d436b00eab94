"""Compiling a saved model."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nerlab.corpus.text.sentences import Sentence
from nerlab.features.batches import Arrays
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.inference.engines.compiled import twin
from nerlab.inference.engines.compiled.embeddings import Kinds, kind_rows
from nerlab.inference.engines.compiled.products import compile_network, for_padded_states
from nerlab.inference.engines.compiled.tables import compile_tables
from nerlab.inference.engines.compiled.tokens import TokenInputs
from nerlab.kernels.tagging.layout import Inputs, Network, Tables
from nerlab.lexicon.columns import code_points
from nerlab.lexicon.quantised import in_float32, load_arrays
from nerlab.models.abilities import ENCODERS

LAYOUT = 2  # raise it when the arrays change, so that no cache file of the old kind is read
_SAMPLE = 1500  # strings of each vocabulary, from which the scales of the inputs are taken


class Chains(NamedTuple):
    """The transitions, and the inner chain of a nested head. Without one, its arrays are empty."""

    moves: np.ndarray  # [tags + 2, tags]
    entry: np.ndarray  # [padded states, width]
    places: np.ndarray  # [places, width]
    matrix: np.ndarray  # [width, inner tags]
    biases: np.ndarray  # [inner tags]


class Compiled(NamedTuple):
    network: Network
    chains: Chains


class CompiledCharacters(NamedTuple):
    """A character model has its look-ups compiled too."""

    network: Network
    chains: Chains
    tables: Tables


class Compiler:
    def __init__(self, spec: ModelSpec, saved_weights: bytes, *, in_8_bits: bool) -> None:
        self.spec = spec
        self.saved_weights = saved_weights
        self.in_8_bits = in_8_bits

    @cached_property
    def weights(self) -> Arrays:
        return {key: in_float32(array) for key, array in load_arrays(self.saved_weights).items()}

    @cached_property
    def kinds(self) -> Kinds:
        with_kinds = self.spec.settings.get("word_classes", True)
        return kind_rows(self.spec.featuriser, self.weights, with_kinds=with_kinds)

    def _commonest(self) -> list[str]:
        vocabularies = self.spec.featuriser.vocabularies
        names = [name for name in ("words", "bigrams", "units") if name in vocabularies]
        return [string for name in names for string in vocabularies[name].items[:_SAMPLE]] + ["?"]

    def _chains(self) -> Chains:
        weights = self.weights
        legal = TagSet(self.spec.scheme).legal
        if weights["head.linear.bias"].shape != legal.shape[1:]:
            raise ValueError("the head does not match the tags")
        learnt = [weights.get(f"head.crf.{name}transitions") for name in ("", "start_", "end_")]
        moves = np.where(legal, 0 if learnt[0] is None else np.vstack(learnt), -np.inf).astype(np.float32)  # type: ignore[arg-type]
        if "head.inner.entry.weight" not in weights:
            return Chains(moves, *np.empty((4, 0), np.float32))
        entry, places, matrix = (weights[f"head.inner.{name}.weight"] for name in ("entry", "places", "linear"))
        return Chains(moves, for_padded_states(entry).T, places, matrix.T, weights["head.inner.linear.bias"])

    def _compiled(self, sample: Inputs) -> Compiled:
        is_lattice = ENCODERS[self.spec.model].fuses_words
        network = compile_network(self.weights, sample, is_lattice=is_lattice, in_8_bits=self.in_8_bits)
        return Compiled(network, self._chains())

    def for_characters(self) -> CompiledCharacters:
        tables = compile_tables(self.spec.featuriser, self.weights, self.kinds, in_8_bits=self.in_8_bits)
        codes = code_points("".join(self._commonest()))
        return CompiledCharacters(*self._compiled(twin.look_up(tables, codes[None], np.array([len(codes)]))), tables)

    def token_inputs(self) -> TokenInputs:
        return TokenInputs(self.spec.featuriser, self.weights, self.kinds)

    def for_tokens(self) -> Compiled:
        tokens = " ".join(self._commonest()).split()
        vocabularies = self.spec.featuriser.vocabularies
        columns = (vocabularies[f"column{n + 1}"].items for n in range(len(self.spec.splitter.columns)))
        sentence = Sentence(tokens, (), (), tuple(np.resize(items, len(tokens)).tolist() for items in columns))
        return self._compiled(self.token_inputs()(self.spec.featuriser.encode([sentence]).batch(np.arange(1))))
