"""Saved models: the folder and the checkpoint, how they are written, and how they are checked when opened.

Both hold the same named files. Opening one never unpickles an object, and never imports what the file names.
"""

import gzip
import hashlib
import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nerlab import __version__
from nerlab.corpus.files.archives import gunzipped
from nerlab.errors import Location, NerlabError, log
from nerlab.files import atomic_folder
from nerlab.inference.store import migrations

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike] | None

FORMAT_VERSION = 5
READY = ("zh", "zh-large")  # the models that come with the package
MANIFEST = "nerlab.json"
WEIGHTS = "weights.safetensors"
GRAPH = "model.onnx"
CARD = "README.md"
NOTICE = "NOTICE"
APACHE = "LICENSE-Apache-2.0.txt"
RULES = "rules.tsv"
STEPS = "steps.json"  # whether an export tags consistently, and the labels that redaction leaves in sight
PRECISION = "precision.json"  # that of a small model's products, where it is not float32
THRESHOLDS = "thresholds.json"
DEV = "dev.jsonl"  # in a run folder, for measuring what a smaller export costs
METRICS = "metrics.json"  # a run has this once it is finished
BEST = "checkpoints/best.ckpt"
GIT_ATTRIBUTES = ".gitattributes"
NEWER = ".new"  # ends the name of a card that was written beside one that the user has edited
_PACKED = ".gz"
_NOT_A_CHECKPOINT = "this is not a checkpoint, or it is truncated. Give a run folder or a model."
_COPY_AGAIN = "Copy or export the model again."


@dataclass
class Saved:
    files: dict[str, bytes]  # the spec's files, and the weights
    about: dict[str, Any]  # the data and scores of the run that made it
    stored_digest: str = ""  # of its files before they were migrated, by which runs and caches know it

    @property
    def precision(self) -> str:
        return json.loads(self.files.get(PRECISION, '"float32"'))

    @property
    def digest(self) -> str:
        """It changes with the weights, and with anything else that decides what the model answers."""
        if self.stored_digest:
            return self.stored_digest
        checksums = [(name, zlib.crc32(data)) for name, data in sorted(self.files.items())]
        return hashlib.sha256(ascii(checksums).encode()).hexdigest()


def current(files: dict[str, bytes], about: dict[str, Any], version: int) -> Saved:
    """Return a model that was saved in format `version`, in today's format."""
    if version == FORMAT_VERSION:
        return Saved(files, about)
    digest = Saved(files, about).digest
    return Saved(migrations.current_files(files, version), migrations.current_about(about, version), digest)


@contextmanager
def checked_consistency(path: PathLike) -> Iterator[None]:
    """Files that pass their checksums can still be wrong, if the checksums were rewritten too."""
    try:
        yield
    except NerlabError:
        raise
    except ModuleNotFoundError as error:
        remedy = "Install nerlab with its dependencies, or else what an export's requirements.txt lists."
        raise NerlabError(
            f"this model needs {error.name}, which is absent. {remedy}", Location(os.fspath(path))
        ) from None
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        cause = f"the model's files do not fit together ({str(error)[:200]})"
        raise NerlabError(f"{cause}. Export it again.", Location(os.fspath(path))) from None


def check_version(version: Any, place: Location | None) -> None:
    if type(version) is not int or version < 1:
        raise NerlabError(f"the format version is missing or altered. {_COPY_AGAIN}", place)
    if version > FORMAT_VERSION:
        cause = f"saved by a newer nerlab, in format {version}; nerlab {__version__} reads up to {FORMAT_VERSION}"
        raise NerlabError(f"{cause}. Upgrade nerlab.", place)


def carried_rules(files: dict[str, bytes]) -> list[str]:
    """Return the names of the files of rules that a model carries, in the order in which they apply."""
    return sorted((name for name in files if re.fullmatch(r"rules\d*\.tsv", name)), key=lambda name: (len(name), name))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _edited_papers(folder: Path) -> dict[str, bytes]:
    """Return a saved folder's card and notice, if they may not be as nerlab wrote them."""
    try:
        written = json.loads((folder / MANIFEST).read_bytes())["papers"]
    except (OSError, ValueError, KeyError, TypeError):
        written = {}
    present = {name: (folder / name).read_bytes() for name in (CARD, NOTICE) if (folder / name).is_file()}
    return {name: content for name, content in present.items() if written.get(name) != _checksum(content)}


def _keeping_edits(folder: Path, papers: dict[str, bytes]) -> dict[str, bytes]:
    kept = dict(papers)
    for name, content in _edited_papers(folder).items():
        if papers.get(name, content) != content:
            log.info(f"{folder / name} may have been edited, so it is kept. The new one is {name}{NEWER}")
            kept[name + NEWER] = papers[name]
        kept[name] = content
    return kept


def write_folder(folder: Path, saved: Saved, extras: dict[str, str]) -> None:
    """`extras` are papers for people to read and edit. They need not match a checksum, and an edited one is kept."""
    files = saved.files
    if "compact" in saved.about:
        files = {name + _PACKED: gzip.compress(data, mtime=0) for name, data in files.items()}
    extras = extras | {GIT_ATTRIBUTES: "# These files have checksums, so no line ending may change.\n* -text\n"}
    papers = {name: text.encode() for name, text in extras.items()}
    manifest = {
        "format_version": FORMAT_VERSION,
        "nerlab": __version__,
        "files": {name: {"bytes": len(data), "sha256": _checksum(data)} for name, data in files.items()},
        "papers": {name: _checksum(content) for name, content in papers.items()},
        "about": saved.about,
    }
    files = files | _keeping_edits(folder, papers)
    files[MANIFEST] = (json.dumps(manifest, ensure_ascii=False, indent=2) + "\n").encode()
    with atomic_folder(folder) as partial:
        for name, data in files.items():
            (partial / name).write_bytes(data)


def _checked_content(path: Path, size: int, checksum: str) -> bytes:
    if not path.is_file():
        raise NerlabError(f"the model is incomplete: {path.name} is missing. {_COPY_AGAIN}", Location(str(path.parent)))
    content = path.read_bytes()
    if len(content) > size and path.suffix in (".json", ".tsv"):  # perhaps checked out by Git for Windows
        content = content.replace(b"\r\n", b"\n")
    if _checksum(content) != checksum:
        truncated = f"truncated, to {len(content):,} of {size:,} bytes"
        cause = truncated if len(content) < size else "altered: its checksum differs"
        raise NerlabError(f"this file is {cause}. {_COPY_AGAIN}", Location(str(path)))
    return content


def _read_folder(folder: Path) -> Saved:
    place = Location(str(folder / MANIFEST))
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        check_version(manifest.get("format_version"), place)
        listed = {name: (int(entry["bytes"]), entry["sha256"]) for name, entry in manifest["files"].items()}
        about = dict(manifest["about"])
    except NerlabError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise NerlabError(f"this file is truncated or altered. {_COPY_AGAIN}", place) from None
    files = {}
    for name, (size, checksum) in listed.items():
        if Path(name).name != name:
            raise NerlabError(f"this file is altered: it lists {name!r}, outside the folder. {_COPY_AGAIN}", place)
        content = _checked_content(folder / name, size, checksum)
        files[name.removesuffix(_PACKED)] = gunzipped(content, folder / name) if name.endswith(_PACKED) else content
    with checked_consistency(folder):
        return current(files, about, manifest["format_version"])


def packed(files: dict[str, bytes]) -> dict[str, Any]:
    """The files as a checkpoint holds them: tensors of compressed bytes, which are quick to save."""
    import torch

    compressed = {name: zlib.compress(data, int(not name.endswith(".safetensors"))) for name, data in files.items()}
    return {name: torch.frombuffer(bytearray(data), dtype=torch.uint8) for name, data in compressed.items()}


def unpacked(files: dict[str, Any]) -> dict[str, bytes]:
    return {name: zlib.decompress(data.cpu().numpy()) for name, data in files.items()}


def load_checkpoint(path: Path) -> dict[str, Any]:
    import torch

    place = Location(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            damaged = archive.testzip()
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError, EOFError, OSError):
        raise NerlabError(_NOT_A_CHECKPOINT, place) from None
    if damaged:
        raise NerlabError("this checkpoint is altered: a checksum differs. Copy it again.", place)
    try:
        checkpoint = torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # torch raises many kinds
        raise NerlabError("this holds more than tensors and plain data, so it was not loaded.", place) from None
    if not isinstance(checkpoint, dict) or not isinstance(checkpoint.get("nerlab"), dict):
        raise NerlabError("this checkpoint was not made by nerlab. Give one from a run's checkpoints folder.", place)
    check_version(checkpoint["nerlab"].get("format_version"), place)
    return checkpoint


def _read_checkpoint(path: Path) -> Saved:
    if not zipfile.is_zipfile(path):
        raise NerlabError(_NOT_A_CHECKPOINT, Location(str(path)))
    import safetensors.torch

    checkpoint = load_checkpoint(path)
    entry = checkpoint["nerlab"]
    try:
        files = unpacked(entry["files"])
        weights = {
            name[6:]: (tensor.float() if tensor.is_floating_point() else tensor).contiguous()
            for name, tensor in checkpoint["state_dict"].items()
            if name.startswith("model.")
        }
        return current(
            files | {WEIGHTS: safetensors.torch.save(weights)}, dict(entry["about"]), entry["format_version"]
        )
    except (KeyError, TypeError, AttributeError, ValueError, zlib.error):
        raise NerlabError("this checkpoint is incomplete. Copy it again.", Location(str(path))) from None


def _is_hub_name(path: Path) -> bool:
    return len(path.parts) <= 2 and not path.is_absolute() and not (path.parts[1:] and path.parent.exists())


def is_ready_model(name: PathLike) -> bool:
    """A user's own model of that name wins. Many projects have a folder `zh` that holds only text."""
    if os.fspath(name) not in READY:
        return False
    marks = (MANIFEST, "config.json", "model", "checkpoints")
    return not (Path(name).is_file() or any(Path(name, mark).exists() for mark in marks))


def located(name: PathLike) -> Path:
    return Path(__file__).parents[2] / "ready" / name if is_ready_model(name) else Path(name).expanduser()


def each_path(paths: Paths) -> list[Path]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths or []
    return [Path(path).expanduser() for path in listed]


def has_newer_checkpoint(run: Path) -> bool:
    """Whether a run is unfinished. If it was extended, its `model` folder is from before that."""
    return (run / BEST).is_file() and not (run / METRICS).exists()


def _no_model_at(path: Path) -> NerlabError:
    for folder in (path, path / "model"):
        if any(folder.glob("vocabularies.json*")):
            return NerlabError(f"the model is incomplete: {MANIFEST} is missing. {_COPY_AGAIN}", Location(str(folder)))
    cause = "there is no nerlab model in this folder" if path.exists() else "there is no such file or folder"
    remedy = "Give a run folder, a checkpoint or an exported model."
    if (path / "config.json").exists() or (not path.exists() and _is_hub_name(path)):
        remedy = f"If it is a Hugging Face model, write hf:{path.as_posix()}"
    return NerlabError(f"{cause}. {remedy}", Location(str(path)))


def model_source(name: PathLike) -> Path:
    """Return the folder or the checkpoint that holds a model. An unfinished run gives its best checkpoint so far."""
    path = located(name)
    folders = [folder for folder in (path, path / "model") if (folder / MANIFEST).is_file()]
    if folders and not has_newer_checkpoint(path):
        return folders[0]
    if checkpoint := next(filter(Path.is_file, (path, path / BEST)), None):
        return checkpoint
    raise _no_model_at(path)


def open_model(name: PathLike) -> Saved:
    """Open a ready model, a run folder, an exported folder or a checkpoint."""
    try:
        source = model_source(name)
        return _read_checkpoint(source) if source.is_file() else _read_folder(source)
    except OSError as error:
        raise NerlabError(f"cannot be read ({error.strerror}).", Location(str(error.filename or name))) from None
