"""What each of nerlab's neural models can do. It stands apart, so that tagging can ask without importing torch."""

from typing import Literal, NamedTuple


class Neural(NamedTuple):
    module: str  # which registers it
    encoder: Literal["lstm", "lattice", "cnn", "identity"]  # the engines without torch mirror each of these

    @property
    def is_native(self) -> bool:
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
