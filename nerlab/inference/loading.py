"""From a saved model to a tagger, importing only what that kind of model needs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nerlab.errors import NerlabError, Place
from nerlab.features.spec import ModelSpec
from nerlab.inference.saved import GRAPH, WEIGHTS, Saved, open_model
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
        remedy = "Install nerlab with its dependencies, or use a model exported with --format onnx."
        raise NerlabError(f"this model needs {error.name}, which is absent. {remedy}", Place(os.fspath(path))) from None
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        cause = f"the model's files do not fit together ({str(error)[:200]})"
        raise NerlabError(f"{cause}. Export it again.", Place(os.fspath(path))) from None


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
    import torch

    from nerlab.inference.torch_engine import TorchEngine, build_network

    if threads:
        torch.set_num_threads(threads)
    return TorchEngine(build_network(spec, saved.files[WEIGHTS], device), caches=caches)


def load(
    path: PathLike,
    *,
    device: str = "cpu",
    threads: int | None = None,
    add_words: PathLike | None = None,
    rules: PathLike | None = None,
) -> Tagger:
    """Open a run folder, a checkpoint or an exported model.

    On torch, `threads` sets the count for the whole process. `add_words` is a word list that extends the lexicon.
    `rules` is a file of names and patterns with their labels, which overrule the model.
    """
    if threads is not None and threads < 1:
        raise NerlabError(f"the number of threads must be 1 or more, not {threads}.")
    with checked_consistency(path):
        engine = engine_of(open_model(Path(path)), device, threads)
    if add_words is not None:
        engine.add_words(Path(add_words))
    return Tagger(engine, None if rules is None else Rules.read(Path(rules)))
