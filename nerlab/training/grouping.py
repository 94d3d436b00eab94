"""Which runs are one system: those that differ in their seed or their fold alone."""

from pathlib import Path
from typing import Any, NamedTuple

from nerlab.errors import NerlabError
from nerlab.models.registry import CLASSICAL
from nerlab.planning.keys import traits_of
from nerlab.planning.stored import stored_plan
from nerlab.settings import Trait
from nerlab.training.folder import CONFIG, ERROR, IDENTITY, METRICS, flat, is_in_use, read_record

_AVERAGED_OVER = ("seed", "data.fold")


def _is_under(key: str, groups: tuple[str, ...]) -> bool:
    return any(key == group or key.startswith(f"{group}.") for group in groups)


def _trouble(folder: Path) -> str | None:
    if (folder / ERROR).exists():
        return "failed: " + " ".join((folder / ERROR).read_text("utf-8", "replace").split())
    if (folder / METRICS).exists():
        return None
    return "still running" if is_in_use(folder) else "stopped or killed before it finished"


def _config(folder: Path) -> dict[str, Any]:
    """A run that failed before its plan was made has rules in place of some values. Those are left out."""
    recorded = read_record(folder / CONFIG)
    if (folder / IDENTITY).exists():
        return flat(stored_plan(recorded).settings)
    return {key: value for key, value in flat(recorded).items() if ".by_" not in key and key != "trainer.choose_epoch"}


class RunRecord(NamedTuple):
    folder: Path
    config: dict[str, Any]  # by dotted keys
    outcome: Any  # its metrics, or else why it has none
    inputs: dict[str, Any]  # its run.json

    @classmethod
    def read(cls, folder: Path) -> "RunRecord":
        outcome = _trouble(folder) or read_record(folder / METRICS)
        try:
            inputs = read_record(folder / IDENTITY)
        except NerlabError:
            if not isinstance(outcome, str):
                raise
            inputs = {}
        return cls(folder, _config(folder), outcome, inputs)

    @property
    def dataset(self) -> str:
        """A named dataset; or, for a user's files, those on which it is scored."""
        if (name := self.config.get("data.name")) != "files":
            return str(name)
        return str(self.config.get("data.test") or self.config.get("data.dev") or self.config.get("data.train"))

    @property
    def settings(self) -> dict[str, Any]:
        """Those that decide its result. In a cross-validation, what was chosen for the corpus follows from the fold."""
        ignored: tuple[str, ...] = (*_AVERAGED_OVER, "automatic", "format_version")
        if self.config.get("model.name") in CLASSICAL:
            ignored += ("optim", "trainer", "callbacks")
        if self.config.get("data.folds"):
            ignored += tuple(self.config.get("automatic", ()))
        deciding = {key: value for key, value in self.config.items() if Trait.NO_RESULT not in traits_of(key)}
        return {key: value for key, value in deciding.items() if not _is_under(key, ignored) and value != {}}

    @property
    def checksums(self) -> dict[str, str]:
        """Those of the data, the word lists, the code and all else that it read."""
        data = {split: entry["sha256"] for split, entry in self.inputs.get("data", {}).items()}
        return data | self.inputs.get("checksum of", {}) | {"processes": str(self.inputs.get("processes", 1))}

    @property
    def identity(self) -> str:
        """Equal for two runs only if they differ in nothing but their seed or their fold."""
        return repr((sorted(self.settings.items()), sorted(self.checksums.items())))

    @property
    def draw(self) -> tuple[Any, ...]:
        """Its seed and its fold. A second run with the same identity and draw is only a repeat."""
        return tuple(self.config.get(key) for key in _AVERAGED_OVER)
