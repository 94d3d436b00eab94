"""What each of nerlab's neural models can do. It stands apart, so that tagging can ask without importing torch."""

from typing import Literal, NamedTuple


class Neural(NamedTuple):
    module: str  # which registers it
    encoder: Literal["lstm", "lattice", "cnn", "identity"]  # the engines without torch mirror each of these

    @property
    def is_compiled(self) -> bool:
        """Whether it has kernels of our own to tag with."""
        return self.encoder in ("lstm", "lattice")

    @property
    def fuses_words(self) -> bool:
        return self.encoder == "lattice"


ENCODERS = {
    "bilstm_crf": Neural("encoders.bilstm", "lstm"),
    "lattice_lstm": Neural("encoders.lattice", "lattice"),
    "softlexicon": Neural("embedders.softlexicon", "lstm"),
    "cnn_crf": Neural("encoders.cnn", "cnn"),
    "transformer_crf": Neural("encoders.identity", "identity"),
}


class HeadKind(NamedTuple):
    module: str  # which registers it
    is_chain: bool = False  # whether the engines without torch mirror it: a linear layer, and then Viterbi
    finds_nests: bool = False

    @property
    def has_inner_chain(self) -> bool:
        return self.is_chain and self.finds_nests


USUAL_HEAD = "crf"  # the only one of the classical models
HEADS = {
    "crf": HeadKind("heads.crf", is_chain=True),
    "softmax": HeadKind("heads.softmax", is_chain=True),
    "nested": HeadKind("heads.nested", is_chain=True, finds_nests=True),
    "span": HeadKind("heads.span", finds_nests=True),
}
