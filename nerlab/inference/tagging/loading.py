"""From a saved model to a tagger, importing only what that kind of model needs."""

import hashlib
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import get_args

from nerlab.errors import NerlabError, log
from nerlab.features.spec import ModelSpec
from nerlab.files import sha256
from nerlab.inference.store.saved import (
    GRAPH,
    MANIFEST,
    STEPS,
    THRESHOLDS,
    WEIGHTS,
    PathLike,
    Paths,
    Saved,
    carried_rules,
    checked_consistency,
    each_path,
    has_newer_checkpoint,
    located,
    open_model,
)
from nerlab.inference.tagging.pipeline import Pipeline
from nerlab.inference.tagging.recogniser import Recogniser
from nerlab.inference.tagging.referring import Referral
from nerlab.inference.tagging.tagger import Labels, Tagger
from nerlab.lexicon.rule_files import read_rules, rules_checksum, stored_rules
from nerlab.models.abilities import ENCODERS
from nerlab.models.engine import Engine
from nerlab.models.registry import CLASSICAL, head_kind, model_class
from nerlab.settings import Precision


def needs_no_torch(spec: ModelSpec) -> bool:
    """Whether a model tags on numpy and our own kernels, as it then does on a CPU."""
    is_small = spec.model in ENCODERS and ENCODERS[spec.model].is_compiled and not spec.featuriser.subwords
    return is_small and head_kind(spec.head).is_chain and spec.settings.get("backend", "auto") == "auto"


def possible_device(saved: Saved, device: str) -> str:
    """That one, unless the model runs on the CPU alone."""
    is_classical = json.loads(saved.files["config.json"])["model"] in CLASSICAL
    return "cpu" if is_classical or GRAPH in saved.files else device


def engine_of(
    saved: Saved,
    device: str = "cpu",
    threads: int | None = None,
    *,
    caches: bool = False,
    maps: bool = False,
    precision: Precision | None = None,
) -> Engine:
    """With `caches`, a frozen transformer's states go to the cache. With `maps`, a compiled model's arrays do."""
    spec = ModelSpec.from_files(saved.files)
    if precision and spec.featuriser.subwords:
        spec.settings["transformer_precision"] = precision
    if GRAPH in saved.files:
        from nerlab.inference.engines.on_onnx import OnnxEngine

        return OnnxEngine(spec, saved.files, device, threads)
    if spec.model in CLASSICAL:
        import safetensors.numpy

        if device != "cpu":
            raise NerlabError(f"{spec.model} runs on the CPU alone. Leave the device out.")
        return model_class(spec.model)(spec, safetensors.numpy.load(saved.files[WEIGHTS]))
    if device == "cpu" and needs_no_torch(spec):
        from nerlab.inference.engines.compiled.engine import CompiledEngine

        in_8_bits = precision == "int8" or (precision in (None, "auto") and saved.precision == "int8")
        return CompiledEngine(spec, saved.files[WEIGHTS], in_8_bits, saved.digest if maps else "", threads)
    return on_torch(spec, saved.files[WEIGHTS], device, threads, caches=caches)


def on_torch(
    spec: ModelSpec, weights: bytes, device: str = "cpu", threads: int | None = None, *, caches: bool = False
) -> Engine:
    import torch

    from nerlab.inference.engines.on_torch import build_network, torch_engine

    if threads:
        torch.set_num_threads(threads)
    return torch_engine(build_network(spec, weights, device), caches=caches)


def tagger_of(saved: Saved, engine: Engine) -> Tagger:
    """With the thresholds, the rules and the other steps that an export carries."""
    rules = [each for name in carried_rules(saved.files) for each in stored_rules(saved.files[name].decode(), name)]
    pipeline = Pipeline(engine, saved.digest)
    data = saved.about.get("data", {})
    pipeline.learnt = data.get("learnt", ())
    pipeline.inherited_labels = data.get("inherited_labels", ())
    tagger = Tagger(pipeline)
    tagger.add_rules(rules)
    tagger.thresholds = json.loads(saved.files.get(THRESHOLDS, "{}"))
    carried = json.loads(saved.files.get(STEPS, "{}"))
    tagger.consistent = carried.get("consistent", False)
    tagger.not_personal = carried.get("not_personal", ())
    return tagger


def is_foreign(name: str) -> bool:
    """Whether a name is that of a Hugging Face model, a list of names or a language model."""
    return name.startswith(("rules:", "hf:")) or name.lower().endswith((".yaml", ".yml"))


def _open_foreign(name: str, device: str, threads: int | None, precision: Precision | None) -> Recogniser:
    """Each kind is imported only when it is named."""
    if name.startswith("rules:"):
        from nerlab.inference.foreign.names import NameList

        return NameList(Path(name.removeprefix("rules:")).expanduser())
    if name.startswith("hf:"):
        from nerlab.inference.foreign.token_classifier import TokenClassifier

        return TokenClassifier(name.removeprefix("hf:"), device, threads, precision or "auto")
    from nerlab.inference.foreign.language_model import LanguageModel

    return LanguageModel(Path(name).expanduser())


def stamp(model: PathLike, *others: PathLike) -> list[tuple[str, int, int]]:
    """The sizes and times of the files that decide what a model, with its word list and rules, answers."""
    path = located(os.fspath(model).removeprefix("rules:").removeprefix("hf:")).resolve()
    manifests = [path / MANIFEST, path / "model" / MANIFEST]
    if any(file.exists() for file in manifests) and not has_newer_checkpoint(path):
        files = [*manifests, path / WEIGHTS, path / "model" / WEIGHTS]
    else:
        files = [path, path / "checkpoints" / "best.ckpt", *path.glob("*.safetensors")]
    found = []
    for file in [*files, *(Path(other).expanduser() for other in others)]:
        with suppress(OSError):
            if file.is_file():
                found.append((str(file), file.stat().st_size, file.stat().st_mtime_ns))
    return found


def _change_version(tagger: Tagger, cause: str) -> None:
    tagger.recogniser.version = hashlib.sha256((tagger.recogniser.version + cause).encode()).hexdigest()


def _open(name: str, device: str, threads: int | None, precision: Precision | None, *, insists: bool) -> Tagger:
    """Unless it `insists` on the device, a model that cannot use it takes the CPU."""
    if name.startswith("hf:"):
        from nerlab.inference.store.hub import own_export

        name = own_export(name.removeprefix("hf:")) or name
    if is_foreign(name):
        return Tagger(_open_foreign(name, device, threads, precision))
    with checked_consistency(name):
        saved = open_model(name)
        device = device if insists else possible_device(saved, device)
        return tagger_of(saved, engine_of(saved, device, threads, maps=True, precision=precision))


def load_where_possible(path: PathLike, device: str, threads: int | None = None) -> Tagger:
    """On that device if it can run there, as for a teacher, which may be of any kind."""
    return _open(os.fspath(path), device, threads, None, insists=False)


def _refer(small: Tagger, large: Tagger, share: float, names: Sequence[str]) -> None:
    if not small.recogniser.gives_marginals:
        raise NerlabError(
            f"{small.recogniser.name} cannot tell when it is unsure. Give a model with probabilities first."
        )
    shared = set(small.labels) & set(large.labels)
    if not shared:
        raise NerlabError(f"the two models share no label: {', '.join(small.labels)}; and {', '.join(large.labels)}.")
    if extra := sorted(set(large.labels) - shared):
        log.warning(f"the small model lacks {', '.join(extra)}, so the larger one's spans of those are left out.")
    small.referral = Referral(large.predict, shared, share, names)
    small.recogniser.is_rationed = large.recogniser.is_rationed
    _change_version(small, f"{large.recogniser.version} {share}")


def _adjust(tagger: Tagger, add_words: Paths, rules: Paths, consistent: bool | None, labels: Labels | None) -> None:
    for words in each_path(add_words):
        tagger.recogniser.add_words(words)
        _change_version(tagger, sha256(words) if words.is_file() else "")
    for name in each_path(rules):
        tagger.add_rules(read_rules(name))
        _change_version(tagger, rules_checksum(name))
    if consistent not in (None, tagger.consistent):
        tagger.consistent = bool(consistent)
        _change_version(tagger, f"consistent {consistent}")
    if labels is not None:
        tagger.wanted = tagger.checked_labels(labels)
        _change_version(tagger, f"labels {tagger.labels}")


def load(
    path: PathLike,
    *,
    device: str = "cpu",
    threads: int | None = None,
    add_words: Paths = None,
    rules: Paths = None,
    precision: Precision | None = None,
    unsure_to: Tagger | PathLike | None = None,
    unsure_share: float = 0.2,
    consistent: bool | None = None,
    labels: Labels | None = None,
) -> Tagger:
    """Open whatever tags text.

    Args:
        path: "zh" for the ready Chinese model; a run folder, a checkpoint or an exported model; `hf:NAME` or
            `hf:NAME@REVISION` for a Hugging Face model; a `.yaml` file that describes a language model; or
            `rules:FILE` for a list of names.
        device: "cpu", "cuda", "cuda:1" and so on.
        threads: CPU threads. For a model that runs on torch, this sets the count for the whole process.
        add_words: a word list that extends the lexicon, or a list of them.
        rules: a file of names and patterns with their labels, which overrule the model; "personal" or
            "quantities"; or a list of those, which apply in their order.
        precision: of the matrix products: "auto", "float32" or "int8", or "bfloat16" for a transformer. By default a
            model of nerlab's keeps the one that it was saved with, and any other takes "auto".
        unsure_to: a larger model, which tags again the sentences that this one is least sure of.
        unsure_share: about how much of the text goes to it.
        consistent: whether each name is tagged alike throughout a document. By default an export decides, as `zh` does.
        labels: the only labels to keep.

    Returns:
        A `Tagger`.

    Example:
        tagger = nerlab.load("runs/mine", threads=1)
    """
    if threads is not None and threads < 1:
        raise NerlabError(f"the number of threads must be 1 or more, not {threads}.")
    if precision not in (None, *get_args(Precision)):
        raise NerlabError(f"there is no precision {precision!r}. Choose from: {', '.join(get_args(Precision))}.")
    tagger = _open(os.fspath(path), device, threads, precision, insists=unsure_to is None)
    _adjust(tagger, add_words, rules, consistent, labels)
    if isinstance(unsure_to, Tagger):
        _refer(tagger, unsure_to, unsure_share, [os.fspath(path), f"larger {unsure_to.recogniser.name}"])
    elif unsure_to is not None:
        large = _open(os.fspath(unsure_to), device, threads, precision, insists=False)
        _refer(tagger, large, unsure_share, [os.fspath(path), os.fspath(unsure_to)])
    return tagger
