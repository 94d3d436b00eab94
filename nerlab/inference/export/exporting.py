"""Writing a model as a folder that needs nothing from the machine that trained it."""

import json
import random
from pathlib import Path
from typing import Any

import numpy as np

from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.sentences import Sentence
from nerlab.errors import Location, NerlabError, log, require
from nerlab.features.nests import padded
from nerlab.features.spec import FROZEN, LEXICON_REFERENCE, ModelSpec
from nerlab.inference.engines.on_onnx import INNER, TRANSFORMER
from nerlab.inference.export import single_file
from nerlab.inference.export.compacting import compacted, expanded
from nerlab.inference.export.contents import for_export
from nerlab.inference.store.card import papers
from nerlab.inference.store.saved import (
    APACHE,
    CARD,
    DEV,
    GIT_ATTRIBUTES,
    GRAPH,
    MANIFEST,
    NEWER,
    NOTICE,
    RULES,
    STEPS,
    THRESHOLDS,
    WEIGHTS,
    PathLike,
    Paths,
    Saved,
    carried_rules,
    checked_consistency,
    each_path,
    located,
    open_model,
    write_folder,
)
from nerlab.inference.tagging.loading import engine_of, needs_no_torch, on_torch
from nerlab.inference.tagging.tagger import Tagger
from nerlab.inference.tagging.thresholds import Threshold, by_label, read_threshold
from nerlab.lexicon.rule_files import tidied_rules
from nerlab.models.engine import ChainEngine, Engine
from nerlab.models.registry import CLASSICAL
from nerlab.outputs import refuse_overwriting
from nerlab.scoring.counts import Counts, span_pairs

FORMATS = ("bundle", "onnx", "onnx-file")
REQUIREMENTS = "requirements.txt"
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini", ".directory"}  # what a file manager leaves in a folder it shows


def _requirements(spec: ModelSpec, saved: Saved, format: str) -> str:
    """With `pip install --no-deps` of nerlab itself, all that tagging needs."""
    needed = ["chardet", "filelock", "numpy", "safetensors", "sentencex", "tqdm"]
    needed += ["onnxruntime>=1.20"] if format == "onnx" else ["numba>=0.61,<0.69"]
    if format == "bundle" and not needs_no_torch(spec):
        needed += ["torch>=2.11", *(["transformers>=4.45"] if spec.featuriser.subwords else [])]
    if spec.featuriser.subwords or spec.featuriser.subword_vectors:
        needed.append("tokenizers")
    if any(b"check=phone" in saved.files[name] for name in carried_rules(saved.files)):
        needed.append("phonenumbers")
    if LEXICON_REFERENCE in saved.files:
        needed.append("jieba==0.42.1")
    heading = "# With `pip install --no-deps` of nerlab itself, this is all that tagging needs."
    return "\n".join([heading, *sorted(needed), ""])


def _probes(spec: ModelSpec) -> list[Sentence]:
    """Sentences of several lengths, strung together from the entities that the model was trained on."""
    chance = random.Random(0)
    pieces = [*spec.entities, *spec.featuriser.vocabularies["units"].items[:100], "☃"]
    sentences = []
    for length in (1, 2, 7, 30, 31, 200):
        words = " ".join(chance.choices(pieces, k=2 * length)).split() or ["☃"]
        units = (words if spec.splitter.unit == "token" else "".join(words))[:length]
        places = range(len(units))
        sentences.append(Sentence(units, places, places, (units,) * len(spec.splitter.columns)))
    return sentences


def _verify(reference: ChainEngine, exported: ChainEngine) -> None:
    encoded = reference.encode(_probes(reference.spec))
    for rows in (np.arange(len(encoded.lengths)), np.arange(1)):
        pairs = [[engine.chain(encoded.batch(rows)) for engine in (reference, exported)]]
        if nests := reference.nests:
            lengths = encoded.lengths[rows]
            time = pairs[0][0].paths.shape[1]
            insides = padded(nests.insides(np.c_[rows, 0 * rows, lengths, 0 * rows]), lengths, time)
            pairs.append([reference.inner(pairs[0][0].states, insides), exported.inner(pairs[0][1].states, insides)])
        for wanted, got in pairs:
            scored = (wanted.paths >= 0)[..., None] & np.isfinite(wanted.emissions)
            gaps = wanted.marginals - got.marginals, wanted.emissions[scored] - got.emissions[scored]
            error = np.max([np.abs(gap).max() for gap in gaps])
            if not error < 1e-2 or (wanted.paths != got.paths).mean() > 0.01:  # a near tie may fall either way
                remedy = "Nothing was written. Upgrade onnxruntime, or export a bundle."
                raise NerlabError(f"the ONNX graph disagrees with torch, by {error:.2g}. {remedy}")


def _as_onnx(saved: Saved, engine: Any) -> Saved:
    from nerlab.inference.export.onnx import network, transformer

    files = {name: data for name, data in expanded(saved.files, engine.spec).items() if name not in (WEIGHTS, FROZEN)}
    files |= {GRAPH: network.to_onnx(engine.network), "tags.json": json.dumps(engine.tag_set.names).encode()}
    if engine.nests:
        files[INNER] = network.inner_to_onnx(engine.network.head.inner)
    if engine.network.embedder.transformer:
        files[TRANSFORMER] = transformer.to_onnx(engine.network.embedder.transformer)
    exported = Saved(files, {key: value for key, value in saved.about.items() if key != "compact"})
    _verify(engine, engine_of(exported))  # type: ignore[arg-type]
    return exported


def _with_cost(name: str, saved: Saved, files: dict[str, bytes], documents: list[Document]) -> Saved:
    """The smaller model that these files make. Its `about` gains, under `name`, the F1 before and after."""
    smaller = Saved(files, dict(saved.about))
    found = (Tagger.of(engine_of(model)).stream(documents) for model in (saved, smaller))
    before, after = (Counts.of(span_pairs(documents, predicted)).scores()["f1"] for predicted in found)
    smaller.about[name] = {"f1_before": before, "f1": after, "documents": len(documents)}
    log.info(f"--{name} changes F1 from {100 * before:.2f} to {100 * after:.2f}, on {len(documents):,} documents")
    return smaller


def _in_int8(saved: Saved, documents: list[Document]) -> Saved:
    from nerlab.inference.export.onnx.transformer import quantised

    return _with_cost("int8", saved, saved.files | {TRANSFORMER: quantised(saved.files[TRANSFORMER])}, documents)


def _in_format(saved: Saved, engine: Any, format: str) -> Saved:
    subwords = engine.spec.featuriser.subwords
    if format == "onnx" and GRAPH not in saved.files:
        require("onnx", "onnx")
        from nerlab.inference.export.onnx.network import check_exportable

        check_exportable(engine.spec)
        return _as_onnx(saved, engine if hasattr(engine, "network") else on_torch(engine.spec, saved.files[WEIGHTS]))
    if format == "bundle" and subwords and subwords.frozen:
        import safetensors.torch

        return Saved(
            saved.files | {FROZEN: safetensors.torch.save(engine.network.frozen.frozen_weights())}, saved.about
        )
    return saved


def _carrying(
    saved: Saved, engine: Engine, threshold: Threshold | PathLike | None, rules: Paths, consistent: bool | None
) -> Saved:
    """Each replaces what the model carried before."""
    files = dict(saved.files)
    if threshold is not None:
        given = by_label(read_threshold(threshold), {}, engine.spec.scheme.labels)
        if given and not engine.gives_confidence:
            raise NerlabError(f"{engine.spec.model} gives no confidence. Leave out the threshold.")
        files[THRESHOLDS] = json.dumps(given, ensure_ascii=False).encode()
    if consistent is not None:
        files[STEPS] = json.dumps(json.loads(files.get(STEPS, "{}")) | {"consistent": consistent}).encode()
    if rules is not None:
        files = {name: content for name, content in files.items() if name not in carried_rules(files)}
        for number, name in enumerate(each_path(rules), 1):
            files[RULES if number == 1 else f"rules{number}.tsv"] = tidied_rules(name).encode()
    return Saved(files, saved.about)


def _check_options(saved: Saved, spec: ModelSpec, format: str, int8: bool, compact: bool) -> None:
    if int8 and not (format == "onnx" and spec.featuriser.subwords and "int8" not in saved.about):
        raise NerlabError("int8 is for a transformer that is exported with --format onnx. Leave it out.")
    if compact and (format != "bundle" or spec.model in CLASSICAL or spec.featuriser.subwords):
        raise NerlabError("compact is for a bundle of a neural model with no transformer. Leave it out.")


def _dev_documents(source: Path, dev: PathLike | None, spec: ModelSpec) -> list[Document]:
    """Those of the file `dev`, or else the ones that a run keeps."""
    run = source.parent.parent if source.is_file() else source.parent if source.name == "model" else source
    if dev is None and not (run / DEV).is_file():
        raise NerlabError("a smaller export needs labelled text on which to measure what it loses. Add --dev FILE.")
    return read_corpus(Path(dev or run / DEV), Schema(spaces=spec.spaced)).documents


def _check_replaceable(folder: Path) -> None:
    """Only an earlier export is replaced, and only if nothing else has been put in it."""
    try:
        ours = {
            MANIFEST,
            CARD,
            NOTICE,
            APACHE,
            GIT_ATTRIBUTES,
            REQUIREMENTS,
            *json.loads((folder / MANIFEST).read_bytes())["files"],
        }
    except (OSError, ValueError, KeyError, TypeError):
        ours = set()
    ours |= {*_CLUTTER, *(name + NEWER for name in ours)}
    if folder.exists() and (not folder.is_dir() or any(path.name not in ours for path in folder.iterdir())):
        raise NerlabError("this holds more than an exported model. Choose a new folder.", Location(str(folder)))


def _as_single_file(saved: Saved, path: Path, threshold: Threshold | PathLike | None, consistent: bool | None) -> Path:
    if path.is_dir():
        raise NerlabError("this is a folder. Name a file, such as tagger.onnx.", Location(str(path)))
    spec = ModelSpec.from_files(saved.files)
    single_file.check_possible(saved, spec)
    single_file.write_single_file(path, _carrying(saved, Engine(spec), threshold, None, consistent), spec)
    return path


def export(
    model: PathLike,
    out: PathLike,
    format: str = "bundle",
    *,
    int8: bool = False,
    compact: bool = False,
    dev: PathLike | None = None,
    threshold: Threshold | PathLike | None = None,
    rules: Paths = None,
    consistent: bool | None = None,
) -> Path:
    """Write a model as a folder or a file that needs nothing from the machine that trained it.

    Args:
        model: "zh", a run folder, a checkpoint or an exported model.
        out: a new folder or file, or an earlier export to replace.
        format: "bundle"; "onnx" for a folder that nerlab runs on onnxruntime; or "onnx-file" for one file that takes
            text and gives spans, in any language.
        int8: quantise an ONNX model's transformer, and report the F1 that this costs.
        compact: quantise a small model's tables and products, and report the F1 that this costs.
        dev: the labelled file on which to measure either; by default the run's dev split.
        threshold: a number, a mapping by label or a file of them, which the export then applies whenever it tags.
        rules: a file of rules or a list of them, likewise.
        consistent: whether the export tags each name alike throughout a document. By default it does as `model` does.

    Returns:
        Its path.

    Example:
        nerlab.export("runs/mine", "tagger")
    """
    if format not in FORMATS:
        raise NerlabError(f"there is no export format {format!r}. Choose from: {', '.join(FORMATS)}.")
    source = located(model)
    folder = Path(out).expanduser()
    saved = open_model(source)
    refuse_overwriting(folder, [source, source / "model"])
    if format == "onnx-file":
        if int8 or compact or rules or consistent:
            raise NerlabError("an onnx-file cannot have int8, compact, rules or consistent. Leave them out.")
        return _as_single_file(saved, folder, threshold, consistent)
    _check_replaceable(folder)
    if GRAPH in saved.files and format == "bundle":
        raise NerlabError(
            "an ONNX model cannot become a bundle. Export the run that it came from.", Location(str(source))
        )
    with checked_consistency(source):
        engine = engine_of(saved, precision="float32" if format == "onnx" else None)  # as its graph will be
    spec = engine.spec
    _check_options(saved, spec, format, int8, compact)
    compact = compact and "compact" not in saved.about
    documents = _dev_documents(source, dev, spec) if int8 or compact else []
    saved = _in_format(_carrying(saved, engine, threshold, rules, consistent), engine, format)
    if int8:
        saved = _in_int8(saved, documents)
    if compact:
        saved = _with_cost("compact", saved, compacted(saved.files, spec), documents)
    saved = for_export(saved, spec)
    spec.settings = json.loads(saved.files["config.json"])["settings"]
    write_folder(folder, saved, papers(spec, saved) | {REQUIREMENTS: _requirements(spec, saved, format)})
    return folder
