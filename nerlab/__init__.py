"""Train named-entity recognisers, Chinese first. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nerlab.corpus.document import Document, Span
    from nerlab.errors import NerlabError
    from nerlab.inference.exporting import export
    from nerlab.inference.loading import load
    from nerlab.inference.tagger import Tagger
    from nerlab.layers.crf.layer import CRF
    from nerlab.layers.hmm import HMM
    from nerlab.layers.lattice.layer import LatticeLSTM
    from nerlab.training.run import Run, train

__version__ = "0.1.0"
__all__ = ["CRF", "HMM", "Document", "LatticeLSTM", "NerlabError", "Run", "Span", "Tagger", "export", "load", "train"]

# Each name is imported on first use, so that a program pays only for the libraries it needs.
_HOMES = {
    "CRF": "layers.crf.layer",
    "Document": "corpus.document",
    "HMM": "layers.hmm",
    "LatticeLSTM": "layers.lattice.layer",
    "NerlabError": "errors",
    "Run": "training.run",
    "Span": "corpus.document",
    "Tagger": "inference.tagger",
    "export": "inference.exporting",
    "load": "inference.loading",
    "train": "training.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nerlab' has no attribute {name!r}")
    return getattr(import_module(f"nerlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
