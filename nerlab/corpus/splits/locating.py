"""From the names that a user gives to files: lists, patterns, folders and named datasets."""

import glob
from collections.abc import Iterable
from pathlib import Path

from nerlab.corpus.files.folders import in_natural_order
from nerlab.corpus.io.reading import FEW_FILES, corpora_in
from nerlab.corpus.splits.datasets import SAMPLE, data_root, fetch, unpacked
from nerlab.corpus.splits.keys import Data, Files
from nerlab.errors import Location, NerlabError


def listed(names: Files) -> list[str]:
    return [names] if isinstance(names, str) else names or []


def matches(names: Iterable[str | Path]) -> list[Path]:
    """Each name's path, or the paths that it matches as a pattern. A path that exists is never a pattern."""
    paths = []
    for path in (Path(name).expanduser() for name in names):
        if path.exists() or not glob.has_magic(str(path)):
            paths.append(path)
        elif found := glob.glob(str(path), recursive=True):  # noqa: PTH207 (pathlib takes no absolute pattern)
            paths += in_natural_order(map(Path, found))
        else:
            raise NerlabError("there is no such file, and it matches none as a pattern.", Location(str(path)))
    return list(dict.fromkeys(paths))


def labelled_files(names: Iterable[str | Path], *, however_many: bool = False) -> list[Path]:
    """Likewise, with each folder of a few separate corpora opened. Many files are rather the documents of one."""
    found = []
    for path in matches(names):
        inside = corpora_in(path) if path.is_dir() else [path]
        found += inside if however_many or len(inside) <= FEW_FILES else [path]
    return found


def _locate(data: Data, name: str) -> list[Path]:
    """`a.zip/b` is the file b in that archive."""
    archive, divider, member = name.partition(".zip/")
    if divider and not Path(name).expanduser().exists():
        return [unpacked(path, member) for path in _locate(data, archive + ".zip")]
    if data.name == "files":
        return labelled_files([name], however_many=bool(data.partial))
    if data.name == "sample":
        if not (SAMPLE / name).is_file() or Path(name).name != name:
            raise NerlabError(f"to train on {name}, add data=files.")
        return [SAMPLE / name]
    if name not in data.checksums and data.checksums:
        raise NerlabError(f"{name} is not a file of data={data.name}. To use your own files, choose data=files.")
    url = data.url and f"{data.url}/{name}"
    return [fetch(data_root(data.root) / data.name / name, url, data.checksums.get(name))]


def locate_all(data: Data) -> dict[str, list[Path]]:
    """The files of each labelled split that one dataset has, downloaded if need be."""
    names = {"train": data.train, "dev": data.dev, "test": data.test}
    found = {split: [path for name in listed(given) for path in _locate(data, name)] for split, given in names.items()}
    return {split: list(dict.fromkeys(paths)) for split, paths in found.items() if paths}
