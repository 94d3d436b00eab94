"""A compiled model as an engine."""

import unicodedata
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nerlab import __version__
from nerlab.corpus.text.sentences import Sentence
from nerlab.features.batches import Arrays, Encoded
from nerlab.features.spec import ModelSpec
from nerlab.inference.engines.compiled import twin
from nerlab.inference.engines.compiled.mapping import shared
from nerlab.inference.engines.compiled.model import LAYOUT, Compiled, CompiledCharacters, Compiler
from nerlab.inference.engines.compiled.runners import RUNNERS
from nerlab.inference.engines.compiled.twin.network import word_weights
from nerlab.kernels.tagging.layout import Inputs
from nerlab.models.engine import ChainEngine, CRFOutput, Predictions
from nerlab.processors import usable_processors


class CodePoints(Encoded):
    """Sentences of characters as they stand. A batch has their "codes" [batch, time]."""

    def __init__(self, sentences: Sequence[Sentence]) -> None:
        self.texts = [sentence.units for sentence in sentences]
        self.lengths = np.fromiter(map(len, self.texts), np.int64, len(self.texts))

    def batch(self, sentences: np.ndarray) -> Arrays:
        texts = np.array([self.texts[row] for row in sentences.tolist()])
        return {"codes": texts.view(np.uint32).reshape(len(texts), -1), "lengths": self.lengths[sentences]}


class CompiledEngine(ChainEngine):
    """With the model's `digest`, its arrays are mapped from the cache."""

    batch_sentences = 48
    batch_units = 2048

    def __init__(
        self, spec: ModelSpec, weights: bytes, in_8_bits: bool = False, digest: str = "", threads: int | None = None
    ) -> None:
        super().__init__(spec)
        self._weights = weights
        self.in_8_bits = in_8_bits
        self._digest = digest
        self.threads = threads
        self._compile()

    def _compile(self) -> None:
        compiler = Compiler(self.spec, self._weights, in_8_bits=self.in_8_bits)
        self.model: Compiled | CompiledCharacters
        if self.spec.splitter.unit == "token":
            self._token_inputs = compiler.token_inputs()
            self.model = shared(Compiled, compiler.for_tokens)
        else:
            key = self._digest, self.in_8_bits, LAYOUT, __version__, unicodedata.unidata_version
            self.model = shared(CompiledCharacters, compiler.for_characters, *(key if self._digest else ()))
        self._moves = self.model.chains.moves.copy()  # writable, as when these kernels train

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process maps the arrays for itself."""
        return type(self), (self.spec, self._weights, self.in_8_bits, self._digest, self.threads)

    def add_words(self, path: Path) -> None:
        super().add_words(path)
        self._digest = ""
        self._compile()

    def use_threads(self, threads: int) -> None:
        self.threads = threads

    def warm_up(self) -> None:
        RUNNERS.expect_a_long_job()

    def each(self, work: Callable[[int], None], count: int) -> None:
        """The threads last for one call, so there are none to lose in a fork or to pickle."""
        threads = min(self.threads or usable_processors(), count) if count > 1 else 1
        if threads == 1:
            return super().each(work, count)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, range(count)))

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        is_compiled = isinstance(self.model, CompiledCharacters)
        encoded = CodePoints(sentences) if is_compiled else super().encode(sentences)
        RUNNERS.count(int(encoded.lengths.sum()))
        return encoded

    def _inputs(self, runner: ModuleType, batch: Arrays) -> Inputs:
        if isinstance(self.model, CompiledCharacters):
            return runner.look_up(self.model.tables, batch["codes"], batch["lengths"])
        return self._token_inputs(batch)

    def chain(self, batch: Arrays) -> CRFOutput:
        def work(runner: ModuleType) -> CRFOutput:
            inputs = self._inputs(runner, batch)
            states = runner.run(self.model.network, inputs)
            return runner.chain(inputs.scores, inputs.lengths, self._moves)._replace(states=states)

        return RUNNERS.run(work, "chain", type(self.model), self.in_8_bits)

    def decode(self, batch: Arrays) -> Predictions:
        def work(runner: ModuleType) -> Predictions:
            inputs = self._inputs(runner, batch)
            runner.run(self.model.network, inputs)
            return runner.best_spans(inputs.scores, inputs.lengths, self._moves, self.tag_set)

        return super().decode(batch) if self.nests else RUNNERS.run(work, "decode", type(self.model), self.in_8_bits)

    def inner(self, states: np.ndarray, insides: Arrays) -> CRFOutput:
        assert self.nests is not None
        _, entry, place_rows, matrix, biases = self.model.chains
        places = insides["inner_places"]
        hidden = (
            np.tensordot(states.reshape(-1, states.shape[2])[insides["inner_units"]], entry, 1) + place_rows[places]
        )
        emissions = np.tensordot(hidden.clip(min=0), matrix, 1) + biases + self.nests.penalties[places]
        moves = np.where(self.nests.tag_set.legal, 0, -np.inf).astype(np.float32)
        return RUNNERS.run(lambda runner: runner.chain(emissions, insides["inner_mask"].sum(1), moves), "inner")

    def word_weights(self, batch: Arrays) -> tuple[np.ndarray, np.ndarray]:
        inputs = self._inputs(twin, batch)
        return inputs.edges[:, :3], word_weights(self.model.network, inputs)
