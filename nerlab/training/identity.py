"""Checksums of all that a run reads, by which a later attempt knows whether it is the same run."""

import hashlib
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from nerlab.corpus.splits.locating import listed, matches
from nerlab.errors import NerlabError
from nerlab.files import sha256
from nerlab.inference.store.saved import is_ready_model, open_model
from nerlab.inference.tagging import loading
from nerlab.models.registry import code_files, users_encoders, users_heads
from nerlab.training.folder import IDENTITY, read_record
from nerlab.training.job import Job


def _of_paths(paths: list[Path]) -> str:
    sums = list(map(sha256, paths))
    return sums[0] if len(sums) == 1 else hashlib.sha256("".join(sums).encode()).hexdigest()


def _of_model(name: str) -> str:
    """A run's folder changes as it is used, so of that only its model counts."""
    if name.startswith("hf:"):
        folder = Path(name.removeprefix("hf:")).expanduser()
        return sha256(folder) if folder.is_dir() else name
    return loading.load(name).recogniser.version if loading.is_foreign(name) else open_model(name).digest


def _named_paths(job: Job) -> dict[str, list[Path]]:
    """The files and folders that the model's settings name, such as a word list or an encoder."""
    found = {}
    for key, value in job.plan.model.items():
        names = [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, str)]
        is_encoder = key in ("transformer", "encoder") or any(name.startswith("hf:") for name in names)
        paths = [Path(re.sub(r"^hf:|:\d+$", "", name)).expanduser() for name in names]
        found[key] = [path for path in paths if path.is_file() or (is_encoder and path.is_dir())]
    return found


def _plugin_file(kind: type | None) -> list[Path]:
    """Return the file in which a user's own encoder or head is defined, if it has one."""
    if kind is None or kind.__module__ == "__main__":
        return []
    name = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return [Path(name)] if name and Path(name).is_file() else []


def identity(job: Job) -> dict[str, Any]:
    """What is no longer there is left out, since a finished run does not need it."""
    plan = job.plan
    paths = _named_paths(job) | {"unlabelled": matches(listed(plan.data.unlabelled))}
    plugins = [*_plugin_file(users_encoders().get(plan.model_name)), *_plugin_file(users_heads().get(plan.head))]
    paths |= {"schema": matches(listed(plan.data.schema))} | {path.name: [path] for path in [*code_files, *plugins]}
    inputs = {key: _of_paths(files) for key, files in paths.items() if files}
    for key, name in {"teacher": plan.teacher, "init_from": plan.init_from}.items():
        with suppress(NerlabError):
            inputs |= {key: _of_model(name)} if name else {}
    if job.is_resumed and plan.run_dir and plan.init_from and is_ready_model(plan.init_from):
        recorded = read_record(Path(plan.run_dir).expanduser() / IDENTITY).get("checksum of", {})
        inputs["init_from"] = recorded.get("init_from", inputs["init_from"])  # perhaps that of an earlier release's
    return {"data": job.splits.about["files"], "checksum of": inputs, "processes": job.group.size}
