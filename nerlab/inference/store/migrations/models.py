"""The files of a saved model."""

import json
from typing import Any

import safetensors.numpy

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

# By the format that added each key: the value that says what the formats before it did.
_CONFIG: dict[int, dict[str, Any]] = {2: {"head": "crf"}, 3: {"word_sets": False}, 5: {"capitals": False}}
_SPLITTER: dict[int, dict[str, Any]] = {
    2: {"marks": None, "joins": "\t "},
    3: {"separators": "", "cleans": False, "unpads": False, "whole_words": False},
    5: {"latin_names": False, "skips_emoji": False},
}
NEURAL_SETTINGS: dict[int, dict[str, Any]] = {
    2: {
        "shape_size": 0,
        "subword_vectors": [],
        "transformer": None,
        "freeze": False,
        "transformer_layers": None,
        "transformer_size": None,
    },
    3: {"class_vectors": None, "embedding_scale": 1.0},
    4: {"transformer_precision": "float32", "discover_words": True},
    5: {"capitals": False},
}


def added_after(version: int, table: dict[int, dict[str, Any]]) -> dict[str, Any]:
    return {key: value for added, values in table.items() if added > version for key, value in values.items()}


def renamed_weights(weights: dict[str, Any]) -> dict[str, Any]:
    """Return a network's weights of format 1 under today's names."""
    parts = (name.split(".", 1) for name in weights)
    return {f"{_FORMAT_1[first]}.{rest}": weights[f"{first}.{rest}"] for first, rest in parts}


def current_files(files: dict[str, bytes], version: int) -> dict[str, bytes]:
    """Return the files of a model that was saved in format `version`, as they are saved today."""
    config = added_after(version, _CONFIG) | json.loads(files["config.json"])
    config["splitter"] = added_after(version, _SPLITTER) | config["splitter"]
    is_neural = "hidden_size" in config["settings"]
    if is_neural:
        config["settings"] = added_after(version, NEURAL_SETTINGS) | config["settings"]
    changed = {"config.json": json.dumps(config, ensure_ascii=False, indent=2).encode(errors="backslashreplace")}
    if version == 1 and is_neural and (weights := files.get("weights.safetensors")):
        changed["weights.safetensors"] = safetensors.numpy.save(renamed_weights(safetensors.numpy.load(weights)))
    return files | changed


def current_about(about: dict[str, Any], version: int) -> dict[str, Any]:
    """Return what a model says of its run. Before format 5 it named no file that it had learnt but for its train."""
    if version >= 5 or "data" not in about:
        return about
    learnt = [about["data"].get("files", {}).get("train", {}).get("sha256")]
    return about | {"data": {"learnt": learnt} | about["data"]}
