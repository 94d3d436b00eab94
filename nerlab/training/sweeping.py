"""`nerlab train -m`: Hydra's sweepers and launchers, with a run folder for each job."""

import os
import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from nerlab.errors import Interrupted, NerlabError, log
from nerlab.files import write_text
from nerlab.training import folder as folders
from nerlab.training.config import explain, quoted, resolve


def job(settings: DictConfig) -> float:
    """Returns dev F1, for a sweeper to maximise. A failure is recorded and gives NaN, so that the others go on."""
    from nerlab.training.run import run

    settings.run_dir = HydraConfig.get().runtime.output_dir
    folder = Path(settings.run_dir)
    try:
        return run(resolve(settings)).metrics["dev"]["f1"]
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
    arguments = ["nerlab", "--multirun", *others, quoted(f"hydra.sweep.dir={folder}")]
    log.info(f"Sweeping in {folder}")
    try:
        with patch("sys.argv", arguments), patch.dict(os.environ, HYDRA_FULL_ERROR="1"), redirect_stdout(sys.stderr):
            hydra.main("pkg://nerlab.configs", "train", version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        with suppress(OSError):
            folder.rmdir()
        raise explain(error, []) from None
    return folder
