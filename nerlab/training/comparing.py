"""Runs side by side: grouped by the settings in which they differ, and ranked by dev F1."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from nerlab.errors import Location, NerlabError
from nerlab.planning.overrides import given
from nerlab.scoring.counts import Pair
from nerlab.scoring.seeds import lead
from nerlab.training.folder import CONFIG, ERROR
from nerlab.training.grouping import RunRecord
from nerlab.training.predictions import read_predictions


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


def _is_bound(key: str, runs: list[RunRecord]) -> bool:
    """Whether a setting follows from the dataset, so that it counts only between runs on one."""
    is_chosen = key == "trainer.choose_epoch" or any(key in run.config.get("automatic", ()) for run in runs)
    return is_chosen or (key.startswith("data.") and key != "data.name")


def _varies(key: str, runs: list[RunRecord]) -> bool:
    """Whether a setting differs between runs. That one kind of model lacks it is no difference."""
    is_bound = _is_bound(key, runs)
    models = {run.config.get("model.name") for run in runs if key in run.settings}
    seen = defaultdict(set)
    for run in runs:
        if key in run.settings or (run.config.get("model.name") in models and run.inputs):
            seen[run.config.get("data.name") if is_bound else None].add(repr(run.settings.get(key)))
    return any(len(values) > 1 for values in seen.values())


def _differing(runs: list[RunRecord]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    return sorted((key for key in keys if _varies(key, runs)), key=lambda key: not key.endswith(".name"))


def _shown_settings(runs: list[RunRecord]) -> list[dict[str, Any]]:
    """Return what tells each run from the others. Where no setting does, that is the checksum of an input."""
    keys = _differing(runs) or ["model.name"]
    shown = [{key.removesuffix(".name"): run.config.get(key) for key in keys} for run in runs]
    alike = defaultdict(list)
    for run, settings in zip(runs, shown, strict=True):
        if not isinstance(run.outcome, str):
            alike[repr(settings)].append(run.checksums)
    names = {
        name
        for group in alike.values()
        for checksums in group
        for name in checksums
        if any(other.get(name) != checksums[name] for other in group)
    }
    for run, settings in zip(runs, shown, strict=True):
        settings |= {f"checksum of {name}": run.checksums.get(name, "")[:8] for name in sorted(names)}
    return shown


def _spread(values: list[float]) -> dict[str, float | None] | None:
    if not values:
        return None
    return {"mean": statistics.fmean(values), "deviation": statistics.stdev(values) if len(values) > 1 else None}


def _dev_set(runs: list[RunRecord]) -> str:
    """One checksum for all that a group's dev scores are of."""
    return " ".join(sorted({run.outcome["scored_on"].get("dev", "") for run in runs}))


def _row(settings: dict[str, Any], runs: list[RunRecord]) -> dict[str, Any]:
    metrics = [run.outcome for run in runs]
    row: dict[str, Any] = {
        "settings": settings,
        "runs": [str(run.folder) for run in runs],
        "seeds": [run_metrics["seed"] for run_metrics in metrics],
    }
    row |= {
        f"{split}_f1": _spread([run_metrics[split]["f1"] for run_metrics in metrics if run_metrics[split]])
        for split in ("dev", "test")
    }
    row |= {"seconds": statistics.fmean(run_metrics["seconds"] for run_metrics in metrics), "dataset": runs[0].dataset}
    return row | {
        "sentences": round(statistics.fmean(run_metrics["labelled"] for run_metrics in metrics)) or None,
        "is_training_score": any(run_metrics.get("dev_is_train") for run_metrics in metrics),
        "corpus": runs[0].dataset if runs[0].config.get("data.dev") else None,
        "dev_set": _dev_set(runs),
        "automatic": sorted({key for run in runs for key in run.config.get("automatic", ())}),
    }


def _ranked(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Best first, among the rows that share a dev set. Each set gets a number."""
    sets = list(dict.fromkeys(row["dev_set"] for row in rows))
    rows = sorted(rows, key=lambda row: (sets.index(row["dev_set"]), -(row["dev_f1"] or {"mean": 0})["mean"]))
    return [row | {"dev_set": sets.index(row["dev_set"]) + 1} for row in rows]


def _by_seed(runs: list[RunRecord], split: str) -> list[list[Pair]]:
    """The folds of one seed are laid end to end."""
    seeds: dict[int, list[Pair]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.config.get("data.fold", 1)):
        seeds[run.outcome["seed"]] += read_predictions(run.folder, split)
    return list(seeds.values())


def _test_against(baseline: list[RunRecord], runs: list[RunRecord]) -> dict[str, Any] | None:
    """On test, where both have it and neither is a cross-validation; or else on dev. None if their sentences differ."""
    both = [*baseline, *runs]
    split = "test" if all(run.outcome["test"] and not run.config.get("data.folds") for run in both) else "dev"
    sides = [_by_seed(group, split) for group in (baseline, runs)]
    golds = [[gold for gold, _ in pairs] for side in sides for pairs in side]
    return lead(*sides) | {"split": split} if all(gold == golds[0] for gold in golds) else None


def _is_baseline(run: RunRecord, wanted: str) -> bool:
    if "=" not in wanted or Path(wanted).exists():
        return Path(wanted).resolve() in (run.folder.resolve(), *run.folder.resolve().parents)
    overrides = given(run.inputs.get("overrides") or ())
    values = {key.removesuffix(".name"): value for key, value in run.config.items()}
    pairs = (item.partition("=")[::2] for item in wanted.split(","))
    return all(
        values.get(key.removesuffix(".name"), overrides.get(key)) in (value, yaml.safe_load(value))
        for key, value in pairs
    )


def _add_tests(rows: list[dict[str, Any]], groups: list[list[RunRecord]], wanted: str) -> None:
    """Each row is tested against the baseline's row that shares its dataset and most of its settings."""
    baselines = [n for n, runs in enumerate(groups) if _is_baseline(runs[0], wanted)]
    if not baselines:
        raise NerlabError(f"no finished run has {wanted}. Give --baseline a setting, such as model=bilstm_crf.")
    for n, row in enumerate(rows):
        row["is_baseline"] = n in baselines
        near = [other for other in baselines if rows[other]["dataset"] == row["dataset"]] or baselines
        nearest = max(
            near,
            key=lambda other: sum(rows[other]["settings"][key] == setting for key, setting in row["settings"].items()),
        )
        row["against_baseline"] = None if n in baselines else _test_against(groups[nearest], groups[n])


def _groups(runs: list[RunRecord]) -> tuple[list[list[RunRecord]], list[str]]:
    """Return the finished runs of each system, and the folders of those that only repeat another."""
    systems: dict[str, dict[object, RunRecord]] = defaultdict(dict)
    repeats = []
    for run in runs:
        if not isinstance(run.outcome, str) and systems[run.identity].setdefault(run.draw, run) is not run:
            repeats.append(str(run.folder))
    return [list(draws.values()) for draws in systems.values()], repeats


def compare(paths: Iterable[Path], baseline: str | None = None) -> dict[str, Any]:
    """Return "rows", a group of finished runs each, best first; "repeats" of those runs; and "failed", the others."""
    runs = []
    failed = []
    for folder in _folders(paths):
        try:
            runs.append(RunRecord.read(folder))
        except NerlabError as error:
            failed.append({"run": str(folder), "settings": {}, "cause": str(error)})
    shown = dict(zip((run.folder for run in runs), _shown_settings(runs), strict=True))
    for run in runs:
        if isinstance(run.outcome, str):
            settings = shown[run.folder] | {"seed": run.config.get("seed")}
            failed.append({"run": str(run.folder), "settings": settings, "cause": run.outcome})
    groups, repeats = _groups(runs)
    rows = [_row(shown[group[0].folder], group) for group in groups]
    if baseline:
        _add_tests(rows, groups, baseline)
    return {"rows": _ranked(rows), "repeats": repeats, "failed": failed}
