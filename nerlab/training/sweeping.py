"""`nerlab train -m`: Hydra's sweepers and launchers, with a run folder for each job."""

import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path

from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab.errors import Interrupted, NerlabError, log
from nerlab.files import write_text
from nerlab.models.registry import code_files, import_code
from nerlab.training import folder as folders
from nerlab.training.config import explain, own_hydra, quoted, resolve


def job(code: list[Path], settings: DictConfig) -> float:
    """Returns dev F1, for a sweeper to maximise. A failure is recorded and gives NaN, so that the others go on."""
    from nerlab.training.run import run

    import_code(code)
    settings.run_dir = HydraConfig.get().runtime.output_dir
    folder = Path(settings.run_dir)
    try:
        metrics = run(resolve(settings, list(HydraConfig.get().overrides.task))).metrics
        return metrics["dev"]["f1"] if metrics["dev"] else metrics["agreement"]["agreement"]
    except Interrupted as stop:
        raise Interrupted(
            "Stopped. To go on, run the same command with run_dir set to the sweep's folder.", stop.signal
        ) from None
    except Exception as error:
        log.warning(f"{folder} failed: {error if isinstance(error, NerlabError) else traceback.format_exc()}")
        with suppress(NerlabError):
            write_text(folder / folders.ERROR, f"{error}\n")
            if not (folder / folders.CONFIG).exists():
                folders.write_record(folder / folders.CONFIG, OmegaConf.to_container(settings))  # type: ignore[arg-type]
        return float("nan")


def sweep(overrides: Sequence[str]) -> Path:
    """Returns the sweep's folder, which is `run_dir` if that is given. Its runs are the folders 0, 1, 2 and so on."""
    given = [match[2] for item in overrides if (match := re.fullmatch(r"(run_dir|hydra\.sweep\.dir)=(.*)", item))]
    others = [quoted(item, sweep=True) for item in overrides if not item.startswith(("run_dir=", "hydra.sweep.dir="))]
    folder = folders.make(given[-1].strip("'\"") if given else None, "sweep")
    arguments = ["hydra.mode=MULTIRUN", "hydra.job.name=nerlab", *others, quoted(f"hydra.sweep.dir={folder}")]
    log.info(f"Sweeping in {folder}")
    try:
        with own_hydra(), redirect_stdout(sys.stderr):
            GlobalHydra.instance().hydra.multirun("train", partial(job, list(code_files)), arguments)  # type: ignore[union-attr]
    except (HydraException, OmegaConfBaseException) as error:
        with suppress(OSError):
            folder.rmdir()
        raise explain(error, []) from None
    return folder
