"""Runs side by side: grouped by the settings in which they differ, and ranked by dev F1."""

import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nerlab.automatic import AUTO
from nerlab.errors import Location, NerlabError
from nerlab.training.folder import CONFIG, ERROR, METRICS, flat, is_in_use, read_record

_IGNORED = (
    "seed",
    "auto",
    "trainer.choose_epoch",
    "run_dir",
    "test",
    "logger.",
    "data.root",
    "data.url",
    "data.checksums",
    "trainer.checkpoint_minutes",
)
_GROUPS = ("model", "data")


def _folders(paths: Iterable[Path]) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in paths:
        runs = [
            file.parent for file in sorted(path.rglob(CONFIG)) if file.parent.name[:1] != "." or file.parent == path
        ]
        runs = [run for run in runs if any((run / name).exists() for name in ("run.json", ERROR))]
        runs = [run for run in runs if run == path or run.parent not in runs]  # a student's teacher is part of it
        if not runs:
            raise NerlabError("there is no run here. Give run folders, or a sweep's folder.", Location(str(path)))
        found |= {run.resolve(): run for run in runs}
    return list(found.values())


def _trouble(folder: Path) -> str | None:
    if (folder / ERROR).exists():
        return "failed: " + " ".join((folder / ERROR).read_text("utf-8", "replace").split())
    if (folder / METRICS).exists():
        return None
    return "still running" if is_in_use(folder) else "stopped or killed before it finished"


def _differing(configs: list[dict[str, Any]]) -> list[str]:
    """Less the settings that merely follow from the choice of a model or of a named dataset."""
    keys = [key for key in dict.fromkeys(key for config in configs for key in config) if not key.startswith(_IGNORED)]

    def varies(key: str) -> bool:
        group = key.partition(".")[0]
        within = f"{group}.name" if group in _GROUPS and key != f"{group}.name" else ""
        values = [AUTO if key in config.get("automatic", ()) else config.get(key) for config in configs]
        pairs = {(config.get(within), repr(value)) for config, value in zip(configs, values, strict=True)}
        return len(pairs) > len({name for name, _ in pairs})

    return list(filter(varies, keys))


def _spread(values: list[float]) -> dict[str, float | None] | None:
    if not values:
        return None
    return {"mean": statistics.fmean(values), "deviation": statistics.stdev(values) if len(values) > 1 else None}


def compare(paths: Iterable[Path]) -> dict[str, Any]:
    """ "rows" has each group of finished runs, best first, and "failed" every other run."""
    runs = []
    failed = []
    for folder in _folders(paths):
        try:
            config = flat(read_record(folder / CONFIG))
            trouble = _trouble(folder)
            runs.append((folder, config, trouble or read_record(folder / METRICS)))
        except NerlabError as error:
            failed.append({"run": str(folder), "settings": {}, "cause": str(error)})
    keys = _differing([config for _, config, _ in runs]) or ["model.name"]
    groups: dict[str, tuple[dict[str, Any], list[Any]]] = {}
    for folder, config, outcome in runs:
        settings = {key.removesuffix(".name"): config.get(key) for key in keys}
        if isinstance(outcome, str):
            failed.append({"run": str(folder), "settings": settings | {"seed": config.get("seed")}, "cause": outcome})
        else:
            groups.setdefault(repr(settings), (settings, []))[1].append(outcome | {"run": str(folder)})
    rows = [
        {"settings": settings, "runs": [run["run"] for run in own], "seeds": [run["seed"] for run in own]}
        | {f"{split}_f1": _spread([run[split]["f1"] for run in own if run[split]]) for split in ("dev", "test")}
        | {"seconds": statistics.fmean(run["seconds"] for run in own)}
        for settings, own in groups.values()
    ]
    return {"rows": sorted(rows, key=lambda row: -(row["dev_f1"] or {"mean": 0})["mean"]), "failed": failed}
