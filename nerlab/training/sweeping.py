"""`nerlab train -m`: Hydra's sweepers and launchers, with a run folder for each job."""

import hashlib
import re
import sys
import traceback
from collections.abc import Collection, Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab import files
from nerlab.errors import Interrupted, NerlabError, log
from nerlab.files import remove, write_text
from nerlab.models.registry import code_files, import_code
from nerlab.planning.compose import compose, explained, primary_config
from nerlab.planning.overrides import given, quoted
from nerlab.planning.sources import own_hydra, unsealed
from nerlab.training import folder as folders

_LONGEST_NAME = 80  # characters


def _settings_of(overrides: Sequence[str]) -> dict[str, str]:
    """Those that make one job differ from another."""
    values = {key: value.strip("'\"") for key, value in given(overrides).items()}
    return {key: value for key, value in values.items() if not (key.startswith("hydra") or folders.may_change(key))}


def _name(swept: dict[str, str]) -> str:
    """The overrides, as far as a folder's name can hold them; with a checksum if that is not all."""
    whole = ",".join(f"{key}={value}" for key, value in swept.items()) or "0"
    safe = re.sub(r"[^\w=,.+@-]+", "_", whole)[:_LONGEST_NAME]
    return safe if safe == whole else f"{safe}-{hashlib.sha256(whole.encode()).hexdigest()[:8]}"


def _runs_in(sweep: Path) -> dict[Path, dict[str, str] | None]:
    """Return each run that has begun, with its overrides if they are known."""
    found = {}
    for record in sorted(sweep.glob(f"*/{folders.IDENTITY}")):
        with suppress(NerlabError):
            overrides = folders.read_record(record)["overrides"]
            found[record.parent] = None if overrides is None else given(overrides)
    return found


def job_folder(sweep: Path, overrides: Sequence[str], swept: Collection[str], number: int) -> Path:
    """The folder of an earlier run with these overrides, whatever its name; or else one that is named by them."""
    values = {key: value.strip("'\"") for key, value in given(overrides).items() if key in swept}
    for folder, earlier in _runs_in(sweep).items():
        if earlier is None and folder.name == str(number):
            return folder
        listed = [f"{key}={value}" for key, value in (earlier or {}).items()]
        has_swept = all((earlier or {}).get(key, "").strip("'\"") == value for key, value in values.items())
        if earlier is not None and has_swept and _settings_of(listed) == _settings_of(overrides):
            return folder
    folder = sweep / _name(values)
    return sweep / _name(_settings_of(overrides) | values) if folder in _runs_in(sweep) else folder


def job(code: list[Path], config: str | None, swept: list[str], settings: DictConfig) -> float:
    """Returns dev F1, for a sweeper to maximise. A failure is recorded and gives NaN, so that the others go on."""
    from nerlab.training.run import run

    import_code(code)
    hydra = HydraConfig.get()
    overrides = list(hydra.overrides.task)
    keys = [*swept, *(key for key in given(overrides) if key in (hydra.sweeper.get("params") or {}))]
    folder = job_folder(Path(hydra.sweep.dir), overrides, keys, hydra.job.num)
    search_path = [item for item in hydra.overrides.hydra if item.startswith("hydra.searchpath")]
    try:
        metrics = run(compose([*overrides, *search_path], {"run_dir": str(folder)}, config)).metrics
        remove(_beside_a_finished_run(folder))
        return metrics["dev"]["f1"] if metrics["dev"] else metrics["agreement"]["agreement"]
    except Interrupted as stop:
        remedy = "To resume, run the same command with run_dir set to the sweep's folder."
        raise Interrupted(f"Stopped. {remedy}", stop.signal) from None
    except Exception as error:
        log.warning(f"{folder} failed: {error if isinstance(error, NerlabError) else traceback.format_exc()}")
        if not isinstance(error, folders.InUse):
            _record_failure(folder, error, settings)
        return float("nan")


def _beside_a_finished_run(folder: Path) -> Path:
    """Return the folder that says why a job was refused, until the job next succeeds."""
    return folder.with_name(f"{folder.name}-refused")


def _record_failure(folder: Path, error: Exception, settings: DictConfig) -> None:
    """A run that had finished there stays a finished run."""
    if (folder / folders.METRICS).exists():
        folder = _beside_a_finished_run(folder)
    with suppress(NerlabError):
        write_text(folder / folders.ERROR, f"{error}\n")
        if not (folder / folders.CONFIG).exists():
            folders.write_record(folder / folders.CONFIG, unsealed(OmegaConf.to_container(settings)))


def sweep(overrides: Sequence[str], config: str | None = None) -> Path:
    """Returns the sweep's folder, which is `run_dir` if that is given. Each run's folder is named by its overrides."""
    named = [match[2] for item in overrides if (match := re.fullmatch(r"(run_dir|hydra\.sweep\.dir)=(.*)", item))]
    others = [quoted(item, sweep=True) for item in overrides if not item.startswith(("run_dir=", "hydra.sweep.dir="))]
    if named and "${" in named[-1]:
        raise NerlabError(
            "a sweep has one folder for all its runs, so its run_dir cannot hold ${…}. Give a plain name."
        )
    folder = folders.make(named[-1].strip("'\"") if named else None, "sweep")
    fixed = ["hydra.mode=MULTIRUN", "hydra.job.name=nerlab", "hydra.sweep.subdir=."]
    log.info(f"Sweeping in {folder}")
    try:
        swept = [
            each.key_or_group for each in OverridesParser.create().parse_overrides(others) if each.is_sweep_override()
        ]
        task = partial(job, list(code_files), config, swept)
        with files.explained(folder), own_hydra() as hydra, redirect_stdout(sys.stderr):
            arguments = [*fixed, *others, quoted(f"hydra.sweep.dir={folder}")]
            hydra.multirun(primary_config(config, others), task, arguments)
    except (HydraException, OmegaConfBaseException) as error:
        with suppress(OSError):
            folder.rmdir()
        raise explained(error, [], config) from None
    return folder
