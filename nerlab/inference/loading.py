"""From a saved model to a tagger, importing only what that kind of model needs."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nerlab.errors import Location, NerlabError
from nerlab.features.spec import ModelSpec
from nerlab.files import sha256
from nerlab.inference.pipeline import Pipeline
from nerlab.inference.recogniser import Recogniser
from nerlab.inference.saved import GRAPH, MANIFEST, WEIGHTS, Saved, open_model
from nerlab.inference.tagger import Tagger
from nerlab.lexicon.rules import Rules
from nerlab.models.engine import Engine
from nerlab.models.registry import CLASSICAL, model_class

PathLike = str | os.PathLike[str]


@contextmanager
def checked_consistency(path: PathLike) -> Iterator[None]:
    """Files that pass their checksums can still be wrong, if the checksums were rewritten too."""
    try:
        yield
    except NerlabError:
        raise
    except ModuleNotFoundError as error:
        remedy = "Install nerlab with its dependencies, or else what an export's requirements.txt lists."
        raise NerlabError(
            f"this model needs {error.name}, which is absent. {remedy}", Location(os.fspath(path))
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        cause = f"the model's files do not fit together ({str(error)[:200]})"
        raise NerlabError(f"{cause}. Export it again.", Location(os.fspath(path))) from None


def needs_no_torch(spec: ModelSpec) -> bool:
    """Whether a model tags on numpy and our own kernels, as it then does on a CPU."""
    is_small = spec.model in ("bilstm_crf", "lattice_lstm", "softlexicon") and not spec.featuriser.subwords
    return is_small and spec.settings.get("backend", "auto") == "auto"


def engine_of(saved: Saved, device: str = "cpu", threads: int | None = None, *, caches: bool = False) -> Engine:
    spec = ModelSpec.from_files(saved.files)
    if GRAPH in saved.files:
        from nerlab.inference.onnx.engine import OnnxEngine

        return OnnxEngine(spec, saved.files, device, threads)
    if spec.model in CLASSICAL:
        import safetensors.numpy

        if device != "cpu":
            raise NerlabError(f"{spec.model} runs on the CPU alone. Leave the device out.")
        return model_class(spec.model)(spec, safetensors.numpy.load(saved.files[WEIGHTS]))
    if device == "cpu" and needs_no_torch(spec):
        from nerlab.inference.native.engine import NativeEngine

        return NativeEngine(spec, saved.files[WEIGHTS], threads)
    return on_torch(spec, saved.files[WEIGHTS], device, threads, caches=caches)


def on_torch(
    spec: ModelSpec, weights: bytes, device: str = "cpu", threads: int | None = None, *, caches: bool = False
) -> Engine:
    import torch

    from nerlab.inference.torch_engine import TorchEngine, build_network

    if threads:
        torch.set_num_threads(threads)
    return TorchEngine(build_network(spec, weights, device), caches=caches)


def _open_own(path: PathLike, device: str, threads: int | None, add_words: PathLike | None) -> Pipeline:
    with checked_consistency(path):
        saved = open_model(Path(path))
        engine = engine_of(saved, device, threads)
    if add_words is not None:
        engine.add_words(Path(add_words))
    return Pipeline(engine, saved.digest)


def is_foreign(name: str) -> bool:
    """Whether a name is that of a Hugging Face model, a list of names or a language model."""
    return name.startswith(("rules:", "hf:")) or name.lower().endswith((".yaml", ".yml"))


def _open_foreign(name: str, device: str, threads: int | None) -> Recogniser:
    """Each kind is imported only when it is named."""
    if name.startswith("rules:"):
        from nerlab.inference.foreign.names import NameList

        return NameList(Path(name.removeprefix("rules:")).expanduser())
    if name.startswith("hf:"):
        from nerlab.inference.foreign.token_classifier import TokenClassifier

        return TokenClassifier(name.removeprefix("hf:"), device, threads)
    from nerlab.inference.foreign.language_model import LanguageModel

    return LanguageModel(Path(name).expanduser())


def stamp(model: PathLike, *others: PathLike | None) -> list[tuple[str, int, int]]:
    """The sizes and times of the files that decide what a model, with its word list and rules, answers."""
    path = Path(os.fspath(model).removeprefix("rules:").removeprefix("hf:")).expanduser().resolve()
    manifests = [path / MANIFEST, path / "model" / MANIFEST]
    if any(file.exists() for file in manifests):
        files = [*manifests, path / WEIGHTS, path / "model" / WEIGHTS]
    else:
        files = [path, path / "checkpoints" / "best.ckpt", *path.glob("*.safetensors")]
    found = []
    for file in [*files, *(Path(other).expanduser() for other in others if other)]:
        with suppress(OSError):
            if file.is_file():
                found.append((str(file), file.stat().st_size, file.stat().st_mtime_ns))
    return found


def load(
    path: PathLike,
    *,
    device: str = "cpu",
    threads: int | None = None,
    add_words: PathLike | None = None,
    rules: PathLike | None = None,
) -> Tagger:
    """Open whatever tags text.

    Args:
        path: a run folder, a checkpoint or an exported model; `hf:NAME` or `hf:NAME@REVISION` for a Hugging Face
            model; a `.yaml` file that describes a language model; or `rules:FILE` for a list of names.
        device: "cpu", "cuda", "cuda:1" and so on.
        threads: CPU threads. For a model that runs on torch, this sets the count for the whole process.
        add_words: a word list that extends the lexicon.
        rules: a file of names and patterns with their labels, which overrule the model.

    Returns:
        A `Tagger`.

    Example:
        tagger = nerlab.load("runs/mine", threads=1)
    """
    if threads is not None and threads < 1:
        raise NerlabError(f"the number of threads must be 1 or more, not {threads}.")
    name = os.fspath(path)
    if name.startswith("hf:"):
        from nerlab.inference.hub import own_export

        name = own_export(name.removeprefix("hf:")) or name
    if is_foreign(name) and add_words is not None:
        raise NerlabError(f"{name} has no lexicon to add words to. Give names with their labels as rules.")
    if is_foreign(name):
        recogniser = _open_foreign(name, device, threads)
    else:
        recogniser = _open_own(name, device, threads, add_words)
    for extra in filter(None, (add_words, rules)):
        if Path(extra).expanduser().is_file():
            both = recogniser.version + sha256(Path(extra).expanduser())
            recogniser.version = hashlib.sha256(both.encode()).hexdigest()
    return Tagger(recogniser, None if rules is None else Rules.read(Path(rules)))
