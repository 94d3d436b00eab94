"""Finding the files of a named dataset, and downloading those that are absent."""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

from nerlab import cache
from nerlab.corpus.files.archives import unpack
from nerlab.errors import Location, NerlabError, log, readable
from nerlab.files import atomic_file, atomic_folder, sha256

SAMPLE = Path(__file__).parents[1] / "sample"


def data_root(root: str | None) -> Path:
    return Path(root or os.environ.get("NERLAB_DATA") or cache.cache_folder() / "data").expanduser()


def fetch(path: Path, url: str | None, checksum: str | None) -> Path:
    """Download `url` to `path`, unless a file is there already. A download must match its checksum."""
    if path.exists():
        if checksum and sha256(path) != checksum:
            log.warning(
                f"{path} differs from the published file, so scores on it may not compare. Delete it to refetch."
            )
        return path
    if url is None:
        raise NerlabError(
            "this dataset is not downloaded automatically. Put the file here, or set data.root.", Location(str(path))
        )
    log.info(f"Downloading {url}")
    remedy = f"Try again, or save the file as {path} yourself."
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            content = response.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise NerlabError(f"could not download {url} ({getattr(error, 'reason', error)}). {remedy}") from None
    if checksum and hashlib.sha256(content).hexdigest() != checksum:
        raise NerlabError(f"{url} does not match its checksum, so it was not kept. {remedy}")
    with atomic_file(path) as file:
        file.write(content)
    return path


def unpacked(archive: Path, member: str) -> Path:
    """One file of a zip archive, copied into the cache, since the archive's own folder may be read-only."""
    with readable(archive):
        folder = cache.entry("unpacked", sha256(archive), member)
    if not folder.exists():
        with atomic_folder(folder) as partial:
            unpack(archive, partial, member)
    return next(filter(Path.is_file, folder.rglob("*")))
