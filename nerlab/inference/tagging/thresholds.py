"""The confidence that a span needs: one number, or one for each label."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from nerlab.corpus.files.source import Source
from nerlab.errors import Location, NerlabError, suggest

Threshold = float | Mapping[str, float]
_FORMS = "a number, LABEL=NUMBER,… or a file from `nerlab thresholds`"


def _from_file(path: Path) -> dict[str, float]:
    import yaml

    if not path.exists():
        raise NerlabError(f"cannot read the threshold {str(path)!r}. Give {_FORMS}.")
    text = Source(path).text
    try:
        values = yaml.load(text, yaml.BaseLoader) or {}  # so that a label such as NO stays text
        return {label: float(number) for label, number in values.items()}
    except (yaml.YAMLError, AttributeError, TypeError, ValueError):
        raise NerlabError(
            "expected a line of LABEL: NUMBER for each label. Fix the file.", Location(str(path))
        ) from None


def read_threshold(given: Any) -> Threshold:
    """From a number, a mapping, a file, or text such as PER=0.9,LOC=0.8."""
    if not isinstance(given, str | Path):
        return given
    try:
        return float(str(given))
    except ValueError:
        if "=" not in str(given) or Path(given).expanduser().exists():
            return _from_file(Path(given).expanduser())
    try:
        items = (item.rpartition("=") for item in str(given).split(","))
        return {label.strip(): float(number) for label, _, number in items}
    except ValueError:
        raise NerlabError(f"cannot read the threshold {given!r}. Give {_FORMS}.") from None


def by_label(given: Threshold, carried: Mapping[str, float], labels: Collection[str]) -> dict[str, float]:
    """The threshold of each label that has one. A mapping replaces what a model carries; a number can only raise it."""
    for number in given.values() if isinstance(given, Mapping) else [given]:
        if isinstance(number, bool | str) or not 0 <= number <= 1:
            raise NerlabError(f"the threshold must be from 0 to 1, not {number!r}.")
    if not isinstance(given, Mapping):
        found = {label: max(given, carried.get(label, 0)) for label in labels}
    elif unknown := [label for label in given if label not in labels]:
        raise NerlabError(f"the model has no label {unknown[0]} for a threshold. {suggest(str(unknown[0]), labels)}")
    else:
        found = {**carried, **given}
    return {label: float(number) for label, number in found.items() if number}
