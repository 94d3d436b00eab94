"""What an export holds: only what tagging needs. It has no list of the training names, and no path."""

import json
import re
from pathlib import Path
from typing import Any

from nerlab.features.spec import ENTITIES, ModelSpec
from nerlab.inference.store.saved import Saved

LOCAL = "(a local file)"  # stands for a path of the machine that trained the model
_SOURCES = re.compile(r"lexicon|transformer|encoder|\w+_vectors|\w+_file")  # the settings that may be paths
_HUB_NAME = re.compile(r"\w[\w.-]*(/[\w.-]+)?")
_SCORES = ("seed", "dev", "test", "agreement", "dev_is_silver", "dev_is_train", "compact", "int8")


def _is_on_the_hub(name: str) -> bool:
    return bool(_HUB_NAME.fullmatch(name)) and not Path(name).exists()


def _public(key: str, value: Any) -> Any:
    """Return a setting's value, with a stand-in for any path."""
    if isinstance(value, list):
        return [_public(key, item) for item in value]
    if not isinstance(value, str) or not _SOURCES.fullmatch(key) or value == "jieba":
        return value
    is_encoder = key in ("transformer", "encoder") or value.startswith("hf:")
    return value if is_encoder and _is_on_the_hub(re.sub(r"^hf:|:\d+$", "", value)) else LOCAL


def _edited(content: bytes, **changes: Any) -> bytes:
    return json.dumps(json.loads(content) | changes, ensure_ascii=False, indent=2).encode(errors="backslashreplace")


def _files(files: dict[str, bytes], spec: ModelSpec) -> dict[str, bytes]:
    settings = {key: _public(key, value) for key, value in json.loads(files["config.json"])["settings"].items()}
    files = files | {"config.json": _edited(files["config.json"], settings=settings)}
    if not spec.presegments:
        files[ENTITIES] = b"[]"
    if subwords := spec.featuriser.subwords:
        files["encoder.json"] = _edited(files["encoder.json"], _name_or_path="")
        if subwords.frozen:
            files["frozen.json"] = _edited(files["frozen.json"], name=_public("encoder", subwords.frozen["name"]))
    return files


def _about(about: dict[str, Any]) -> dict[str, Any]:
    kept = {key: about[key] for key in _SCORES if key in about}
    if data := about.get("data"):
        checksums = {split: {"sha256": entry["sha256"]} for split, entry in data.get("files", {}).items()}
        kept["data"] = data | {"files": checksums}
    if base := about.get("base"):
        kept["base"] = base if base["name"].startswith("nerlab's ") else base | {"name": "an earlier model"}
    return kept


def for_export(saved: Saved, spec: ModelSpec) -> Saved:
    """Return the model as others may have it."""
    return Saved(_files(saved.files, spec), _about(saved.about))
