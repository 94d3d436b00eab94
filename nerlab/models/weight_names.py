"""The names of a network's weights in earlier formats."""

from typing import Any

_FORMAT_1 = {  # where the first part of a weight's name now is
    "embedding": "embedder",
    "pretrained": "embedder.transformer.pretrained",
    "words": "encoder.words",
    "encoder": "encoder.lstm",
    "entry": "encoder.entry",
    "layers": "encoder.layers",
    "head": "head.linear",
    "crf": "head.crf",
    "ngrams": "head.ngrams",
}


def current_names(weights: dict[str, Any]) -> dict[str, Any]:
    """Saved weights of any format, under today's names."""
    if "crf.transitions" not in weights:
        return weights
    parts = (name.split(".", 1) for name in weights)
    return {f"{_FORMAT_1[first]}.{rest}": weights[f"{first}.{rest}"] for first, rest in parts}
