"""A CRF over the features that templates give (Lafferty, McCallum and Pereira, 2001)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import NerlabError, log
from nerlab.features.batches import Arrays, Encoded, bucket
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.features.templates import Extractor, Template, default_templates, keys, look_up, read_templates
from nerlab.models.classical.base import Examples, Weights
from nerlab.models.classical.objective import Layer, Objective, Part, minimise
from nerlab.models.classical.scored import ScoredModel
from nerlab.models.engine import CRFOutput
from nerlab.models.k_best import best_paths
from nerlab.ops.crf import portable
from nerlab.settings import NonNegativeFloat, PositiveInt

KINDS = ("states", "pairs")  # what U templates score, and what B templates do


@dataclass
class Settings:
    templates: list[str] | None
    template_file: str | None
    min_count: PositiveInt
    all_tags: bool
    l2: NonNegativeFloat
    evaluations: PositiveInt
    tolerance: NonNegativeFloat


def _templates(spec: ModelSpec) -> dict[str, list[Template]]:
    """A bare B is the plain transitions, which every model has."""
    parsed = [Template.parse(text, len(spec.splitter.columns)) for text in spec.settings["templates"]]
    return {
        "states": [t for t in parsed if t.text[0] == "U"],
        "pairs": [t for t in parsed if t.text[0] == "B" and t.macros],
    }


def _index(extractor: Extractor, templates: list[Template], min_count: int, kind: str) -> tuple[Weights, np.ndarray]:
    """Each template's features, as rows of values in the order of their keys; and every unit's feature ids."""
    tables = {}
    ids = np.empty((extractor.lengths.sum(), len(templates)), np.int32)
    total = 0
    for n, template in enumerate(templates):
        values = extractor.values(template)
        _, first, which, counts = np.unique(keys(values), return_index=True, return_inverse=True, return_counts=True)
        kept = counts >= min_count
        tables[f"{kind}.{n}"] = values[first[kept]]
        ids[:, n] = np.where(kept, kept.cumsum() - 1 + total, -1)[which]
        total += int(kept.sum())
    return tables, ids


def _layer(ids: np.ndarray, outputs: np.ndarray, width: int, every: bool) -> tuple[Layer, np.ndarray]:
    """A weight for each output that a feature was seen with, or for `every` output; and how often it was."""
    seen, counts = np.unique(
        (ids.astype(np.int64) * width + outputs[:, None])[(ids >= 0) & (outputs >= 0)[:, None]], return_counts=True
    )
    features = int(ids.max(initial=-1)) + 1
    if every:
        counts = np.bincount(seen, counts, features * width)
        seen = np.arange(features * width)
    offsets = np.searchsorted(seen, np.arange(features + 1) * width).astype(np.uint32)
    return Layer(offsets, (seen % width).astype(np.uint16 if width < 2**16 else np.uint32)), counts


def problem(
    spec: ModelSpec, settings: Settings, examples: Examples, legal: np.ndarray
) -> tuple[Objective, np.ndarray, Weights]:
    """What to minimise, how often each weight's feature is on in the gold paths, and the tables of features."""
    extractor = Extractor(examples.sentences, spec.featuriser.vocabularies, grow=True)
    size = legal.shape[1]
    tags = examples.tags.astype(np.int64)
    before = examples.shifted(1, size)
    outputs = {"states": (tags, size), "pairs": (np.where(before < size, before * size + tags, -1), size * size)}
    tables = Weights()
    ids = {}
    layers = list[Layer]()
    counts = list[np.ndarray]()
    for kind, templates in _templates(spec).items():
        indexed, ids[kind] = _index(extractor, templates, settings.min_count, kind)
        layer, seen = _layer(ids[kind], *outputs[kind], settings.all_tags and kind == "states")
        tables |= indexed | {f"{kind}.offsets": layer.offsets, f"{kind}.outputs": layer.outputs}
        layers = [*layers, layer]
        counts = [*counts, seen]
    encoded = Encoded.of(examples.sentences, tags=tags, **ids)
    parts = []
    for batch in map(encoded.batch, bucket(encoded.lengths, np.arange(len(encoded.lengths)), 512, 8192)):
        mask = np.arange(batch["tags"].shape[1]) < batch["lengths"][:, None]
        states, pairs = (np.where(mask[..., None], batch[kind], -1).astype(np.int32) for kind in KINDS)
        parts.append(Part(states, pairs, torch.from_numpy(batch["tags"]), torch.from_numpy(mask)))
    counts.append(np.bincount(before * size + tags, minlength=legal.size))
    return Objective(parts, layers[0], layers[1], legal, settings.l2), np.concatenate(counts), tables


class FeatureCRFTagger(ScoredModel):
    schema = Settings

    @classmethod
    def fit(cls, spec: ModelSpec, settings: Settings, examples: Examples) -> Weights:
        columns = len(spec.splitter.columns)
        templates = settings.templates
        if settings.template_file:
            templates = (templates or []) + read_templates(settings.template_file, columns)
        if templates is None:
            templates = default_templates(spec.splitter.unit == "token", columns)
        spec.settings["templates"] = templates
        if not any(_templates(spec).values()):
            raise NerlabError("the templates give no features. Add one such as U00:%x[0,0].")
        objective, counts, tables = problem(spec, settings, examples.fully_labelled(), TagSet(spec.scheme).legal)
        log.info(f"{objective.size:,} weights, from {len(spec.settings['templates'])} templates")

        def report(evaluation: int, loss: float) -> None:
            if evaluation % 20 == 0:
                log.info(f"L-BFGS {evaluation:3}/{settings.evaluations}  loss {loss:,.1f}")

        states, pairs, moves = objective.split(
            minimise(objective, counts, settings.evaluations, settings.tolerance, report)
        )
        return tables | {"states": states.astype(np.float32), "pairs": pairs.astype(np.float32), "moves": moves}

    def __init__(self, spec: ModelSpec, weights: Weights) -> None:
        super().__init__(spec, weights)
        self.templates = _templates(spec)
        size = len(self.tag_set.names)
        self._keys = {k: [keys(weights[f"{k}.{n}"]) for n in range(len(self.templates[k]))] for k in KINDS}
        self._layers = {kind: Layer(weights[f"{kind}.offsets"], weights[f"{kind}.outputs"]) for kind in KINDS}
        for (kind, (offsets, outputs)), width in zip(self._layers.items(), (size, size * size), strict=True):
            fits = len(offsets) == sum(map(len, self._keys[kind])) + 1 and len(outputs) == len(weights[kind])
            if not (
                fits
                and ((offsets >= 0) & (offsets <= len(outputs))).all()
                and ((outputs >= 0) & (outputs < width)).all()
            ):
                raise ValueError("the weights do not match the features")  # and the kernel checks no index

    def encode(self, sentences: Sequence[Sentence]) -> Encoded:
        extractor = Extractor(sentences, self.spec.featuriser.vocabularies)
        ids = {}
        for kind, templates in self.templates.items():
            ids[kind] = np.empty((extractor.lengths.sum(), len(templates)), np.int32)
            total = 0
            for n, (template, table) in enumerate(zip(templates, self._keys[kind], strict=True)):
                found = look_up(table, keys(extractor.values(template)))
                ids[kind][:, n] = np.where(found < 0, -1, found + total)
                total = total + len(table)
        return Encoded.of(sentences, **ids)

    def _scores(self, batch: Arrays, kind: str, *shape: int) -> np.ndarray:
        inside = (np.arange(batch[kind].shape[1]) < batch["lengths"][:, None])[..., None]
        return self._layers[kind].scores(np.where(inside, batch[kind], -1).astype(np.int32), self.weights[kind], *shape)

    def emissions(self, batch: Arrays) -> np.ndarray:
        return self._scores(batch, "states", len(self.tag_set.names))

    def chain(self, batch: Arrays) -> CRFOutput:
        if not self.templates["pairs"]:
            return super().chain(batch)
        emissions = self.emissions(batch)
        moves = self.weights["moves"]
        size = len(self.tag_set.names)
        pairs = self._scores(batch, "pairs", size, size)
        paths = np.full(emissions.shape[:2], -1)
        for row, length in enumerate(batch["lengths"]):
            paths[row, :length] = best_paths(emissions[row, :length], moves, 1, pairs[row])[0][0]
        arrays = emissions.astype(np.float64), paths >= 0, moves, pairs
        posterior = portable.Posterior(*map(torch.from_numpy, arrays))
        return CRFOutput(paths, emissions, posterior.log_alphas().numpy(), posterior.marginals().numpy(), moves, pairs)

    def heaviest(self, count: int) -> dict[str, list[dict[str, Any]]]:
        names = self.tag_set.names
        vocabularies = self.spec.featuriser.vocabularies
        features = list[Any]()
        for kind, (offsets, outputs) in self._layers.items():
            origins = np.cumsum([0, *map(len, self._keys[kind])])
            for index in np.argsort(-np.abs(self.weights[kind]))[:count]:
                feature = np.searchsorted(offsets, index, "right") - 1
                n = int(np.searchsorted(origins, feature, "right")) - 1
                text = self.templates[kind][n].spell(
                    self.weights[f"{kind}.{n}"][feature - origins[n]].tolist(), vocabularies
                )
                tags = divmod(outputs[index], len(names))[kind == "states" :]
                features.append(
                    {
                        "feature": text,
                        "tag": " → ".join(names[t] for t in tags),
                        "weight": float(self.weights[kind][index]),
                    }
                )
        return {"features": sorted(features, key=lambda row: -abs(row["weight"]))[:count]} | super().heaviest(count)
