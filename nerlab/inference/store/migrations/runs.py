"""The records in a run's folder."""

import json
from pathlib import Path
from typing import Any

from nerlab.inference.store.migrations.models import NEURAL_SETTINGS, added_after

# By the format that added each key: the value that says what the formats before it did.
_DATA: dict[int, dict[str, Any]] = {
    2: dict.fromkeys(("text_field", "spans_field", "label_field", "offsets", "unlabelled")),
    3: {"schema": None, "silver": None, "miss_rate": 0},
    4: {"terms": None, "partial": False, "folds": None, "fold": 1, "train_share": 1.0, "corpora": []},
    5: {"published_split": True},
}
_GROUPS: dict[str, dict[int, dict[str, Any]]] = {
    "data": _DATA,
    "optim": {
        2: {"fine_tuning_head": None},
        3: {"hints": 0.0, "hinted_units": 500_000},
        4: {"gold_share": 0.3, "hints_first": 0.0},
    },
    "trainer": {2: {"keep_last": True}, 3: {"choose_epoch": True, "timeout_minutes": 30}, 4: {"dev_entities": 0}},
}
_TOP: dict[int, dict[str, Any]] = {
    2: {"callbacks": {}, "head": "crf", "calibrate": False, "teacher": None},
    3: {"automatic": []},
    4: {"old_labels": "keep"},
    5: {"head_settings": {}},
}


def _config_version(config: dict[str, Any], path: Path) -> int | None:
    """Return None for a config that a user wrote. Before format 5, only the run.json beside a run's had the version."""
    if "format_version" in config or "defaults" in config:
        return config.get("format_version")
    try:
        return int(json.loads(path.with_name("run.json").read_bytes())["format_version"])
    except (OSError, ValueError, KeyError, TypeError):
        is_whole = {"model", "data", "optim", "trainer", "seed", "run_dir", "init_from"} <= config.keys()
        return 1 if is_whole else None


def _current_config(config: dict[str, Any], version: int) -> dict[str, Any]:
    current = {key: value for key, value in config.items() if key != "auto"}
    current = added_after(version, _TOP) | current | {"format_version": version}
    for group, table in _GROUPS.items():
        current[group] = added_after(version, table) | config.get(group, {})
    current["data"]["corpora"] = [added_after(version, _DATA) | corpus for corpus in current["data"]["corpora"]]
    if "hidden_size" in config.get("model", {}):
        current["model"] = added_after(version, NEURAL_SETTINGS) | config["model"]
    return current


def _current_metrics(metrics: dict[str, Any]) -> dict[str, Any]:
    """Before format 4, a run had only the checksums of its files to say what it was scored on."""
    files = metrics.get("data", {}).get("files", {})
    scored_on = {split: (files.get(split) or files.get("train") or {}).get("sha256", "") for split in ("dev", "test")}
    return {"labelled": 0, "dev_is_train": False, "scored_on": scored_on} | metrics


def current_record(record: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return a config.yaml, a run.json or a metrics.json as it is written today."""
    if path.name == "metrics.json":
        return _current_metrics(record)
    if path.name == "run.json":
        return {"overrides": None, "checksum of": {}} | record
    version = _config_version(record, path) if path.suffix != ".json" else None
    return record if version is None else _current_config(record, version)
