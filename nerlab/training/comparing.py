"""Runs side by side: grouped by the settings in which they differ, and ranked by dev F1."""

import statistics
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from nerlab.errors import Location, NerlabError
from nerlab.models.registry import CLASSICAL
from nerlab.planning.overrides import given
from nerlab.scoring.counts import Pair
from nerlab.scoring.seeds import lead
from nerlab.training.folder import CONFIG, ERROR, IDENTITY, METRICS, flat, is_in_use, read_record
from nerlab.training.predictions import read_predictions

_IGNORED = (
    "seed",
    "auto",
    "trainer.choose_epoch",
    "trainer.dev_entities",
    "data.terms",
    "data.corpora",
    "run_dir",
    "test",
    "logger.",
    "data.root",
    "data.url",
    "data.checksums",
    "trainer.checkpoint_minutes",
)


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


class _Run(NamedTuple):
    folder: Path
    config: dict[str, Any]
    outcome: Any  # its metrics, or else why it has none

    @property
    def dataset(self) -> str:
        """A named dataset; or, for a user's files, those on which it is scored."""
        if (name := self.config.get("data.name")) != "files":
            return str(name)
        return str(self.config.get("data.test") or self.config.get("data.dev") or self.config.get("data.train"))


def _varies(key: str, configs: list[dict[str, Any]]) -> bool:
    """Whether it differs between runs that have it, other than by following from a named dataset.

    Between two models, a key counts if both have it. One that was chosen for the corpus counts within one dataset.
    """
    is_of_data = key.startswith("data.") and key != "data.name"
    seen = defaultdict(set)
    for config in (config for config in configs if key in config):
        is_bound = is_of_data or key in config.get("automatic", ())
        within = (
            config.get("data.name") if is_bound or any(key in other.get("automatic", ()) for other in configs) else None
        )
        if not (config.get("model.name") in CLASSICAL and key.startswith(("optim.", "trainer."))):
            seen[within].add(repr(config[key]))
    return any(len(values) > 1 for values in seen.values())


def _settled(config: dict[str, Any]) -> dict[str, Any]:
    """A run that failed before its plan was made has rules in place of some values."""
    return {key: value for key, value in config.items() if ".by_" not in key}


def _differing(configs: list[dict[str, Any]]) -> list[str]:
    keys = [key for key in dict.fromkeys(key for config in configs for key in config) if not key.startswith(_IGNORED)]
    keys = [key for key in keys if key != "data.fold" and _varies(key, configs)]
    return sorted(keys, key=lambda key: not key.endswith(".name"))


def _spread(values: list[float]) -> dict[str, float | None] | None:
    if not values:
        return None
    return {"mean": statistics.fmean(values), "deviation": statistics.stdev(values) if len(values) > 1 else None}


def _scored_on(run: _Run, split: str) -> str:
    """A run before format 4 has only the checksums of its files."""
    files = run.outcome.get("data", {}).get("files", {})
    of_files = (files.get(split) or files.get("train") or {}).get("sha256", "")
    return run.outcome.get("scored_on", {}).get(split) or of_files


def _dev_set(runs: list[_Run]) -> str:
    """One checksum for all that a group's dev scores are of."""
    return " ".join(sorted({_scored_on(run, "dev") for run in runs}))


def _row(settings: dict[str, Any], runs: list[_Run]) -> dict[str, Any]:
    metrics = [run.outcome for run in runs]
    row: dict[str, Any] = {
        "settings": settings,
        "runs": [str(run.folder) for run in runs],
        "seeds": [own["seed"] for own in metrics],
    }
    row |= {f"{split}_f1": _spread([own[split]["f1"] for own in metrics if own[split]]) for split in ("dev", "test")}
    row |= {"seconds": statistics.fmean(own["seconds"] for own in metrics), "dataset": runs[0].dataset}
    return row | {
        "dev_set": _dev_set(runs),
        "automatic": sorted({key for run in runs for key in run.config.get("automatic", ())}),
    }


def _ranked(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Best first, among the rows that share a dev set. Each set gets a number."""
    sets = list(dict.fromkeys(row["dev_set"] for row in rows))
    rows = sorted(rows, key=lambda row: (sets.index(row["dev_set"]), -(row["dev_f1"] or {"mean": 0})["mean"]))
    return [row | {"dev_set": sets.index(row["dev_set"]) + 1} for row in rows]


def _by_seed(runs: list[_Run], split: str) -> list[list[Pair]]:
    """The folds of one seed are laid end to end."""
    seeds: dict[int, list[Pair]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.config.get("data.fold", 1)):
        seeds[run.outcome["seed"]] += read_predictions(run.folder, split)
    return list(seeds.values())


def _test_against(baseline: list[_Run], runs: list[_Run]) -> dict[str, Any] | None:
    """On test, where both have it and neither is a cross-validation; or else on dev. None if their sentences differ."""
    both = [*baseline, *runs]
    split = "test" if all(run.outcome["test"] and not run.config.get("data.folds") for run in both) else "dev"
    sides = [_by_seed(own, split) for own in (baseline, runs)]
    golds = [[gold for gold, _ in pairs] for side in sides for pairs in side]
    return lead(*sides) | {"split": split} if all(gold == golds[0] for gold in golds) else None


def _is_baseline(run: _Run, wanted: str) -> bool:
    if "=" not in wanted or Path(wanted).exists():
        return Path(wanted).resolve() in (run.folder.resolve(), *run.folder.resolve().parents)
    overrides = given(read_record(run.folder / IDENTITY).get("overrides") or ())
    values = {key.removesuffix(".name"): value for key, value in run.config.items()}
    pairs = (item.partition("=")[::2] for item in wanted.split(","))
    return all(
        values.get(key.removesuffix(".name"), overrides.get(key)) in (value, yaml.safe_load(value))
        for key, value in pairs
    )


def _add_tests(rows: list[dict[str, Any]], groups: list[list[_Run]], wanted: str) -> None:
    """Each row is tested against the baseline's row that shares its dataset and most of its settings."""
    baselines = [n for n, runs in enumerate(groups) if _is_baseline(runs[0], wanted)]
    if not baselines:
        raise NerlabError(f"no finished run has {wanted}. Give --baseline a setting, such as model=bilstm_crf.")
    for n, row in enumerate(rows):
        row["is_baseline"] = n in baselines
        near = [other for other in baselines if rows[other]["dataset"] == row["dataset"]] or baselines
        nearest = max(
            near, key=lambda other: sum(rows[other]["settings"][key] == own for key, own in row["settings"].items())
        )
        row["against_baseline"] = None if n in baselines else _test_against(groups[nearest], groups[n])


def compare(paths: Iterable[Path], baseline: str | None = None) -> dict[str, Any]:
    """ "rows" has each group of finished runs, best first, and "failed" every other run."""
    runs = []
    failed = []
    for folder in _folders(paths):
        try:
            runs.append(
                _Run(folder, flat(read_record(folder / CONFIG)), _trouble(folder) or read_record(folder / METRICS))
            )
        except NerlabError as error:
            failed.append({"run": str(folder), "settings": {}, "cause": str(error)})
    keys = _differing([_settled(run.config) for run in runs]) or ["model.name"]
    groups: dict[str, tuple[dict[str, Any], list[_Run]]] = {}
    for run in runs:
        settings = {key.removesuffix(".name"): run.config.get(key) for key in keys}
        if isinstance(run.outcome, str):
            failed.append(
                {"run": str(run.folder), "settings": settings | {"seed": run.config.get("seed")}, "cause": run.outcome}
            )
        else:
            scored_on = "" if run.config.get("data.folds") else _scored_on(run, "dev")
            groups.setdefault(repr((settings, scored_on)), (settings, []))[1].append(run)
    rows = [_row(*group) for group in groups.values()]
    if baseline:
        _add_tests(rows, [own for _, own in groups.values()], baseline)
    return {"rows": _ranked(rows), "failed": failed}
