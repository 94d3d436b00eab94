"""One ONNX file that takes code points and gives spans, checked against nerlab's own before it is written."""

import json
import random
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nerlab import __version__
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, log, require
from nerlab.features.spec import ModelSpec
from nerlab.files import atomic_file
from nerlab.inference.engines.compiled.model import Compiler
from nerlab.inference.engines.on_onnx import Session
from nerlab.inference.export.contents import for_export
from nerlab.inference.store.card import licence_of, papers
from nerlab.inference.store.saved import APACHE, NOTICE, STEPS, THRESHOLDS, WEIGHTS, Saved, carried_rules
from nerlab.inference.tagging.loading import engine_of
from nerlab.inference.tagging.tagger import Tagger
from nerlab.models.registry import head_kind

Found = dict[tuple[int, ...], float]  # the confidence of each (row, start, end, label)
_MODELS = ("lattice_lstm", "bilstm_crf")
_AWKWARD = (
    "😀王芳😀去了北京🎉",
    "ＩＢＭ公司的Ｊｏｈｎ在２０２４年到访上海。",
    "陳國華在臺灣大學與劉德華見面。",
    "Tim Cook 昨天 在杭州见了\u200b李明\u3000和张伟。",
    "李明 在 北京 的 清华 大学 工作 。",
    "京",
)
_SLIPS = 4  # spans on which a near tie may fall the other way,
_SLIP_SHARE = 0.02  # or this share of them
_CONFIDENCE_GAP = 0.02  # on average


def check_possible(saved: Saved, spec: ModelSpec) -> None:
    if WEIGHTS not in saved.files:
        raise NerlabError("this model is already an ONNX folder. Export the run that it came from.")
    is_small = spec.model in _MODELS and spec.splitter.unit == "char" and not spec.featuriser.subwords
    if not (is_small and head_kind(spec.head).is_chain):
        cause = (
            f"onnx-file is for {' and '.join(_MODELS)} on characters, with no transformer and a head that scores tags"
        )
        raise NerlabError(
            f"{cause}. For this {spec.model} with head={spec.head}, try --format onnx or --format bundle."
        )


def _not_carried(saved: Saved) -> list[str]:
    is_consistent = json.loads(saved.files.get(STEPS, "{}")).get("consistent")
    steps = {"rules": carried_rules(saved.files), "the second pass that tags each name alike": is_consistent}
    return [name for name, is_used in steps.items() if is_used]


def _metadata(saved: Saved, spec: ModelSpec) -> dict[str, str]:
    public = for_export(saved, spec)
    spec.settings = json.loads(public.files["config.json"])["settings"]
    written = papers(spec, public)
    return {
        "labels": json.dumps(spec.scheme.labels, ensure_ascii=False),
        "license": licence_of(public.about),
        "notices": "\n".join(written[name] for name in (NOTICE, APACHE) if name in written),
        "model_version": saved.digest,
        "nerlab": __version__,
        "not_carried": json.dumps(_not_carried(saved)),
    }


def _probes(spec: ModelSpec) -> list[str]:
    """Return single sentences: awkward ones, the sample's, and some that hold the model's own entities."""
    texts = [*_AWKWARD, *(document.text for document in read_corpus(SAMPLE / "train.ann").documents)]
    names = random.Random(0).sample(spec.entities, min(len(spec.entities), 100))
    texts += [f"{first}和{second}" for first, second in zip(names, reversed(names), strict=True)]
    return [text for text in texts if len(spec.sentences(Document(text))) == 1]


def spans_from(graph: bytes, texts: Sequence[str]) -> Found:
    codes = np.array(texts).view(np.int32).reshape(len(texts), -1)
    spans, confidences = Session(graph).run(None, {"codes": codes})
    return dict(zip(map(tuple, spans.tolist()), confidences.tolist(), strict=True))


def _verify(graph: bytes, tagger: Tagger) -> None:
    texts = _probes(tagger.spec)
    labels = tagger.spec.scheme.labels
    wanted: Found = {
        (row, span.start, span.end, labels.index(span.label)): span.confidence or 0
        for row, document in enumerate(tagger.predict(texts))
        for span in document.entities
    }
    found = spans_from(graph, texts)
    slips = max(len(wanted.keys() - found.keys()), len(found.keys() - wanted.keys()))
    gaps = [abs(wanted[span] - found[span]) for span in wanted.keys() & found.keys()]
    if slips > max(_SLIPS, _SLIP_SHARE * len(wanted)) or not sum(gaps) <= _CONFIDENCE_GAP * len(gaps):
        cause = f"the ONNX file disagrees with nerlab, on {slips} of {len(wanted)} spans or on their confidences"
        raise NerlabError(f"{cause}. Nothing was written. Upgrade onnxruntime, or export a bundle.")


def write_single_file(path: Path, saved: Saved, spec: ModelSpec) -> None:
    onnx = require("onnx", "onnx")
    from nerlab.inference.engines.on_torch import build_network
    from nerlab.inference.export.onnx.whole import whole_model

    weights = saved.files[WEIGHTS]
    reference = Tagger.of(engine_of(saved, precision="float32"))
    reference.thresholds = json.loads(saved.files.get(THRESHOLDS, "{}"))
    tables = Compiler(spec, weights, in_8_bits=saved.precision == "int8").for_characters().tables
    model = whole_model(build_network(spec, weights), tables, reference.thresholds)
    onnx.helper.set_model_props(model, _metadata(saved, spec))
    graph = model.SerializeToString()
    _verify(graph, reference)
    with atomic_file(path) as file:
        file.write(graph)
    if missing := _not_carried(saved):
        log.warning(f"the file does not carry {', or '.join(missing)}. Its metadata says so too.")
