"""A run's folder: who may use it, and whether what it holds is this same run."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from nerlab.errors import Location, NerlabError
from nerlab.files import remove, write_text
from nerlab.inference.store import migrations
from nerlab.inference.store.saved import BEST, FORMAT_VERSION, METRICS, check_version
from nerlab.planning.keys import traits_of
from nerlab.planning.plan import Plan
from nerlab.planning.stored import resumed, stored_plan
from nerlab.settings import Trait

CONFIG = "config.yaml"
IDENTITY = "run.json"
PREDICTIONS = "predictions"
ERROR = "error.txt"
LAST = "checkpoints/last.ckpt"
_LOCK = ".lock"
_LOGS = (".out", ".err", ".log")  # a scheduler may put these in the folder before the job starts


def may_change(key: str) -> bool:
    """Whether a run stays the same run when this setting changes."""
    return Trait.MAY_CHANGE in traits_of(key)


def flat(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    found: dict[str, Any] = {}
    for key, value in values.items():
        found |= flat(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {f"{prefix}{key}": value}
    return found


def read_record(path: Path) -> dict[str, Any]:
    """One of the folder's JSON or YAML files."""
    try:
        record = (json.loads if path.suffix == ".json" else yaml.safe_load)(path.read_bytes())
    except (OSError, ValueError, yaml.YAMLError):
        record = None
    if not isinstance(record, dict):
        raise NerlabError(
            "this file of a run is missing or damaged. Restore it, or choose another run_dir.", Location(str(path))
        )
    if path.suffix == ".json":
        check_version(record.get("format_version"), Location(str(path)))
    return migrations.current_record(record, path)


def write_record(path: Path, record: dict[str, Any]) -> None:
    if path.suffix == ".json":
        write_text(path, json.dumps({"format_version": FORMAT_VERSION} | record, ensure_ascii=False, indent=2) + "\n")
    else:
        write_text(
            path, yaml.safe_dump(record | {"format_version": FORMAT_VERSION}, allow_unicode=True, sort_keys=False)
        )


def make(run_dir: str | None, name: str) -> Path:
    """`run_dir`, or else a folder under runs/ that no other job can have."""
    stem = f"runs/{time.strftime('%Y%m%d-%H%M%S')}-{name}"
    for attempt in count(1):
        folder = Path(run_dir or stem + f"-{attempt}" * (attempt > 1)).expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=run_dir is not None)
            break
        except OSError as error:
            if run_dir is not None or not folder.is_dir():
                raise NerlabError(
                    f"cannot be made ({error.strerror}). Choose another run_dir.", Location(str(folder))
                ) from None
    return folder


class InUse(NerlabError):
    """Another job holds a run's folder."""


def is_in_use(folder: Path) -> bool:
    try:
        (folder / _LOCK).stat()
        with FileLock(folder / _LOCK, timeout=0):
            return False
    except OSError as error:  # it has no lock, or is read-only
        return isinstance(error, Timeout)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder against other jobs. The system lets go if this process dies."""
    names = [path.name for path in folder.iterdir() if path.name[0] != "." and path.suffix not in _LOGS]
    if names and IDENTITY not in names and ERROR not in names:
        raise NerlabError(
            "this folder holds something other than a run. Choose another run_dir.", Location(str(folder))
        )
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=1)
    except Timeout:
        raise InUse(
            "another job is using this folder. Wait, or choose another run_dir.", Location(str(folder))
        ) from None
    except OSError as error:
        raise NerlabError(
            f"cannot be locked ({error.strerror}). Choose another run_dir.", Location(str(folder))
        ) from None
    with lock:
        for leftover in [*folder.glob(".*.partial"), *folder.glob("checkpoints/.*.partial")]:
            remove(leftover)
        yield


def has_work(folder: Path) -> bool:
    return (folder / LAST).exists() or (folder / METRICS).exists()


def latest_checkpoint(run_dir: str | None) -> Path | None:
    checkpoints = (Path(run_dir).expanduser() / name for name in (LAST, BEST)) if run_dir else ()
    return next(filter(Path.is_file, checkpoints), None)


def as_recorded(plan: Plan) -> Plan | None:
    """For a run that has begun, its plan as it was recorded. `enter` refuses whatever is given otherwise now."""
    if plan.run_dir is None or not has_work(folder := Path(plan.run_dir).expanduser()):
        return None
    overrides = read_record(folder / IDENTITY)["overrides"]
    return resumed(plan, stored_plan(read_record(folder / CONFIG)), overrides)


def _differences(old: dict[str, Any], new: dict[str, Any]) -> dict[str, str]:
    """Describe each key whose value differs. One that only one side has goes with another that differs."""
    old = flat(old)
    new = flat(new)
    shared = (key for key in new if key in old and key not in ("overrides", "automatic"))
    return {key: f"{key}: was {old[key]}, is now {new[key]}" for key in shared if old[key] != new[key]}


def _refuse_another_run(folder: Path, old: Plan, plan: Plan, identity: dict[str, Any]) -> None:
    changed = _differences(old.settings, plan.settings)
    refused = [text for key, text in changed.items() if not may_change(key)]
    if plan.trainer.max_epochs < old.trainer.max_epochs:
        refused.append(changed["trainer.max_epochs"] + " (it may only grow)")
    if old.trainer.arguments.get("fast_dev_run") != plan.trainer.arguments.get("fast_dev_run"):
        refused.append("only one of the two has trainer.fast_dev_run")
    if refused := refused or list(_differences(read_record(folder / IDENTITY), identity).values()):
        lines = "".join(f"\n  {text}" for text in refused)
        raise NerlabError(f"this folder holds a different run. Choose another run_dir.{lines}", Location(str(folder)))


def _is_finished(folder: Path, old: Plan, plan: Plan) -> bool:
    """Whether the run has its results, and the new plan asks for no more."""
    if not (folder / METRICS).exists():
        return False
    trains_on = (old.trainer.max_epochs, old.trainer.patience) != (plan.trainer.max_epochs, plan.trainer.patience)
    if trains_on and (folder / BEST).exists() and not (folder / LAST).exists():
        remedy = "Fine-tune it in another run_dir, with init_from."
        raise NerlabError(f"this run kept no optimiser state, so it cannot resume. {remedy}", Location(str(folder)))
    return not trains_on and (old.test or not plan.test)


def is_trained(folder: Path) -> bool:
    """Whether a run has finished and kept no optimiser state, so that all it can still do is be scored again."""
    return (folder / METRICS).exists() and (folder / BEST).exists() and not (folder / LAST).exists()


def enter(folder: Path, plan: Plan, identity: dict[str, Any]) -> bool:
    """Record this attempt, unless the folder has work from a different run. Returns whether it is finished already."""
    if has_work(folder):
        old = stored_plan(read_record(folder / CONFIG))
        _refuse_another_run(folder, old, plan, identity)
        if _is_finished(folder, old, plan):
            (folder / ERROR).unlink(missing_ok=True)
            if not plan.trainer.keep_last:
                (folder / LAST).unlink(missing_ok=True)
            return True
        if is_trained(folder):
            return False  # its records stay as they are until it has been scored
        (folder / METRICS).unlink(missing_ok=True)
    record(folder, plan, identity)
    return False


def record(folder: Path, plan: Plan, identity: dict[str, Any]) -> None:
    write_record(folder / IDENTITY, identity | {"overrides": plan.overrides})
    write_record(folder / CONFIG, plan.settings)
    (folder / ERROR).unlink(missing_ok=True)
