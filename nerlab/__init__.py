"""Train named-entity recognisers, Chinese first. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nerlab.corpus.text.document import Document
    from nerlab.corpus.text.spans import Span
    from nerlab.errors import NerlabError
    from nerlab.inference.export.exporting import export
    from nerlab.inference.tagging.loading import load
    from nerlab.inference.tagging.redaction.redactor import Redactor
    from nerlab.inference.tagging.tagger import Tagger
    from nerlab.layers.crf import CRF
    from nerlab.layers.hmm import HMM
    from nerlab.layers.lattice import LatticeLSTM
    from nerlab.lightning.averaging import EMA
    from nerlab.lightning.data import NERDataModule
    from nerlab.lightning.metric import SpanMetric
    from nerlab.lightning.module import CNNCRF, BiLSTMCRF, LatticeLSTMCRF, SoftLexiconCRF, TaggerModule, TransformerCRF
    from nerlab.models.batch import Batch
    from nerlab.models.embedders.base import Embedder
    from nerlab.models.encoders.base import Encoder
    from nerlab.models.heads.base import Head
    from nerlab.models.registry import register
    from nerlab.training.run import Run, train

__version__ = "0.1.0"
__all__ = [
    "CNNCRF",
    "CRF",
    "EMA",
    "HMM",
    "Batch",
    "BiLSTMCRF",
    "Document",
    "Embedder",
    "Encoder",
    "Head",
    "LatticeLSTM",
    "LatticeLSTMCRF",
    "NERDataModule",
    "NerlabError",
    "Redactor",
    "Run",
    "SoftLexiconCRF",
    "Span",
    "SpanMetric",
    "Tagger",
    "TaggerModule",
    "TransformerCRF",
    "export",
    "load",
    "register",
    "train",
]

# Each name is imported on first use, so that a program pays only for the libraries it needs.
_HOMES = {
    "corpus.text.document": ("Document",),
    "corpus.text.spans": ("Span",),
    "errors": ("NerlabError",),
    "inference.export.exporting": ("export",),
    "inference.tagging.loading": ("load",),
    "inference.tagging.tagger": ("Tagger",),
    "layers.crf": ("CRF",),
    "layers.hmm": ("HMM",),
    "layers.lattice": ("LatticeLSTM",),
    "lightning.averaging": ("EMA",),
    "lightning.data": ("NERDataModule",),
    "lightning.metric": ("SpanMetric",),
    "lightning.module": ("BiLSTMCRF", "CNNCRF", "LatticeLSTMCRF", "SoftLexiconCRF", "TaggerModule", "TransformerCRF"),
    "models.batch": ("Batch",),
    "models.embedders.base": ("Embedder",),
    "models.encoders.base": ("Encoder",),
    "models.heads.base": ("Head",),
    "models.registry": ("register",),
    "inference.tagging.redaction.redactor": ("Redactor",),
    "training.run": ("Run", "train"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"nerlab.{home}"), name)
    raise AttributeError(f"module 'nerlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
