"""Check that pip can resolve constraints.txt on Linux, macOS and Windows, from the packages' published metadata.

An install shows only that the pins suit one machine and its own wheels. This reads the metadata file that the index
keeps beside each wheel (PEP 658), or else that one member of the wheel, so it downloads no package.

Usage: python scripts/check_pins.py [CONSTRAINTS]
"""

import io
import json
import os
import ssl
import sys
import tomllib
import urllib.request
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from email import message_from_bytes
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urljoin

from packaging import tags
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name, parse_wheel_filename
from packaging.version import Version

ROOT = Path(__file__).parents[1]
INDEX = os.environ.get("PIP_INDEX_URL", "https://pypi.org/simple").rstrip("/")
PYTHONS = (11, 12, 13)
_CONNECTIONS = 12
_TLS = ssl.create_default_context()
_GLIBC = [f"manylinux_2_{minor}_x86_64" for minor in range(35, 4, -1)]
SYSTEMS = {  # sys_platform, os_name, platform_machine, and the platform tags of the wheels that fit
    "Linux": ("linux", "posix", "x86_64", [*_GLIBC, "manylinux2014_x86_64", "manylinux1_x86_64"]),
    "Darwin": ("darwin", "posix", "arm64", list(tags.mac_platforms((14, 0), "arm64"))),
    "Windows": ("win32", "nt", "AMD64", ["win_amd64"]),
}


@dataclass(frozen=True)
class Machine:
    system: str
    minor: int  # of Python 3

    def __str__(self) -> str:
        return f"{self.system}, Python 3.{self.minor}"

    def needs(self, requirement: Requirement, extra: str = "") -> bool:
        sys_platform, os_name, processor, _ = SYSTEMS[self.system]
        environment = {
            "sys_platform": sys_platform,
            "os_name": os_name,
            "platform_machine": processor,
            "platform_system": self.system,
            "python_version": f"3.{self.minor}",
            "python_full_version": f"3.{self.minor}.9",
            "extra": extra,
        }
        return requirement.marker is None or requirement.marker.evaluate(environment)


@cache
def _wheel_tags(machine: Machine) -> frozenset[tags.Tag]:
    version = (3, machine.minor)
    interpreter = f"cp3{machine.minor}"
    platforms = SYSTEMS[machine.system][3]
    binary = tags.cpython_tags(version, [interpreter], platforms)
    return frozenset([*binary, *tags.compatible_tags(version, interpreter, platforms)])


@cache
def _fetch(url: str) -> bytes:
    request = urllib.request.Request(url, headers={"Accept": "application/vnd.pypi.simple.v1+json"})
    with urllib.request.urlopen(request, timeout=60, context=_TLS) as response:
        return response.read()


class RemoteFile(io.RawIOBase):
    """A file on a server, of which only the ranges that are read are fetched."""

    def __init__(self, url: str, size: int) -> None:
        self.url = url
        self.size = size
        self.position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def readinto(self, buffer: Any) -> int:
        stop = min(self.position + len(buffer), self.size)
        if stop <= self.position:
            return 0
        request = urllib.request.Request(self.url, headers={"Range": f"bytes={self.position}-{stop - 1}"})
        with urllib.request.urlopen(request, timeout=60, context=_TLS) as response:
            if response.status != 206:
                raise OSError(f"the index serves no part of {self.url}, only the whole")
            count = response.readinto(buffer)
        self.position += count
        return count

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


@cache
def _requires_dist(url: str, size: int) -> list[str]:
    try:
        metadata = _fetch(url + ".metadata")
    except HTTPError:
        with zipfile.ZipFile(io.BufferedReader(RemoteFile(url, size), 1 << 16)) as wheel:
            names = [name for name in wheel.namelist() if name.endswith(".dist-info/METADATA")]
            metadata = wheel.read(min(names, key=len))
    return message_from_bytes(metadata).get_all("Requires-Dist", [])


@cache
def _files(name: str, version: Version) -> list[dict[str, str]]:
    """The wheels and source archives of one release."""
    page = f"{INDEX}/{name}/"
    found = []
    for file in json.loads(_fetch(page))["files"]:
        filename = file["filename"]
        if filename.endswith(f"-{version}.tar.gz") or (filename.endswith(".whl") and f"-{version}-" in filename):
            found.append(file | {"url": urljoin(page, file["url"])})
    return found


def requirements_of(name: str, version: Version, machine: Machine) -> list[Requirement]:
    """What a release requires on a machine. Raises LookupError if it cannot be installed there."""
    python = f"3.{machine.minor}.9"
    files = [file for file in _files(name, version) if python in SpecifierSet(file.get("requires-python") or "")]
    wheels = [file for file in files if file["filename"].endswith(".whl")]
    fitting = [wheel for wheel in wheels if parse_wheel_filename(wheel["filename"])[3] & _wheel_tags(machine)]
    if fitting:
        return [Requirement(line) for line in _requires_dist(fitting[0]["url"], int(fitting[0]["size"]))]
    if files and not wheels:  # published only as source, whose requirements are known only once it is built
        return []
    raise LookupError(f"{name} {version} has no wheel")


def _own_requirements(extra: str) -> Iterator[Requirement]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for line in project["optional-dependencies"][extra] if extra else project["dependencies"]:
        requirement = Requirement(line)
        if requirement.name != "nerlab":
            yield requirement
            continue
        for other in requirement.extras:
            yield from _own_requirements(other)


def _pins(constraints: str) -> list[Requirement]:
    return [Requirement(line) for line in constraints.splitlines() if line and not line.startswith("#")]


def conflicts(constraints: str, machine: Machine) -> Iterator[str]:
    """Whatever would stop `pip install -c constraints.txt ".[dev]"`. A package with no pin is left to pip."""
    lines = _pins(constraints)
    pins = {canonicalize_name(pin.name): Version(str(pin.specifier)[2:]) for pin in lines if machine.needs(pin)}
    own = [*_own_requirements(""), *_own_requirements("dev")]
    waiting = [("nerlab", requirement) for requirement in own if machine.needs(requirement)]
    visited = set()
    while waiting:
        parent, requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        if name not in pins:
            continue
        if not requirement.specifier.contains(pins[name], prereleases=True):
            yield f"{parent} requires {name}{requirement.specifier}, but the pin is {pins[name]}"
        for extra in {"", *requirement.extras}:
            if (name, extra) in visited:
                continue
            visited.add((name, extra))
            try:
                children = requirements_of(name, pins[name], machine)
            except LookupError as error:
                yield str(error)
                continue
            waiting += [(f"{name} {pins[name]}", child) for child in children if machine.needs(child, extra)]


def _prefetch(machines: list[Machine], pin: Requirement) -> None:
    for machine in machines:
        with suppress(LookupError):
            requirements_of(canonicalize_name(pin.name), Version(str(pin.specifier)[2:]), machine)


def problems(constraints: str) -> list[str]:
    machines = [Machine(system, minor) for system, minor in product(SYSTEMS, PYTHONS)]
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        list(pool.map(partial(_prefetch, machines), _pins(constraints)))
    return [f"{machine}: {text}" for machine in machines for text in conflicts(constraints, machine)]


if __name__ == "__main__":
    path = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "constraints.txt"
    report = problems(path.read_text("utf-8"))
    print("\n".join(report) or f"The pins resolve on {', '.join(SYSTEMS)}, with Python 3.11 to 3.13.")
    sys.exit(bool(report))
