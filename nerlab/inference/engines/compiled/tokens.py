"""The inputs of a token model, whose strings the featuriser looks up. It mirrors `models.embedders`."""

import numpy as np

from nerlab.features.batches import Arrays
from nerlab.features.featuriser import Featuriser
from nerlab.features.inputs import Input, unit_inputs
from nerlab.features.subwords import SUBWORD_SCALE
from nerlab.inference.engines.compiled.embeddings import Kinds, kinds_of, ngram_scores, word_module
from nerlab.inference.engines.compiled.twin.lookup import add_marks, ngram_sums, with_word_sets
from nerlab.kernels.tagging.layout import Inputs


class TokenInputs:
    def __init__(self, featuriser: Featuriser, weights: Arrays, kinds: Kinds) -> None:
        self.featuriser = featuriser
        self.weights = weights
        self.kinds = kinds
        self.scores = ngram_scores(featuriser, weights, "units")

    def _rows(self, batch: Arrays, name: str, key: str) -> np.ndarray:
        rows = self.weights[f"{key}.weight"][batch[name]].astype(np.float32, copy=False)
        if name in self.featuriser.vectors:
            rows += batch[f"{name}_vectors"].astype(np.float32) @ self.weights[f"{key}.projection"]
        return rows

    def _spelling(self, letters: np.ndarray, key: str) -> np.ndarray:
        """A convolution of width three over each distinct token's letters, and then the maximum."""
        ids, inverse = np.unique(letters.reshape(-1, letters.shape[2]), axis=0, return_inverse=True)
        is_present = (ids >= 0)[..., None]
        vectors = np.pad(self.weights[f"{key}.letters.weight"][ids] * is_present, ((0, 0), (1, 1), (0, 0)))
        windows = np.concatenate([vectors[:, :-2], vectors[:, 1:-1], vectors[:, 2:]], 2)
        kernel = self.weights[f"{key}.convolution.weight"]  # [outputs, inputs, 3]
        found = np.tensordot(windows, kernel.T.reshape(-1, len(kernel)), 1) + self.weights[f"{key}.convolution.bias"]
        return np.where(is_present, found, -1).max(1)[inverse.reshape(letters.shape[:2])]

    def _part(self, batch: Arrays, given: Input) -> np.ndarray:
        if given.kind == "table":
            return self._rows(batch, given.name, f"embedder.{given.module}")
        if given.kind == "spelling":
            return self._spelling(batch[given.name], f"embedder.{given.module}")
        return SUBWORD_SCALE * batch[given.name]

    def __call__(self, batch: Arrays) -> Inputs:
        lengths = batch["lengths"]
        parts = [self._part(batch, given) for given in unit_inputs(self.featuriser)]
        units = np.concatenate(parts, 2, dtype=np.float32)
        scores = np.ascontiguousarray(ngram_sums(self.scores[batch["units"]], lengths))
        if self.featuriser.lexicon is None:
            return Inputs(lengths, units, np.empty((0, 3), np.int64), np.empty((0, 0), np.float32), scores)
        edges = batch["edges"]
        kinds = kinds_of(batch["classes"], edges[:, 2] - edges[:, 1])
        words = self._rows(batch, "words", f"{word_module(self.featuriser)}.words") + self.kinds.words[kinds]
        add_marks(units, edges, self.kinds.marks[:, kinds])
        if self.featuriser.word_sets:
            units = with_word_sets(units, edges, words, np.log(batch["counts"] + 2.0))
        return Inputs(lengths, units, edges, words, scores)
