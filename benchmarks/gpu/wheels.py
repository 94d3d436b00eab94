"""Gathering beforehand the packages that a GPU machine may lack, and unpacking them there."""

import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parents[2]
_PURE = (
    "antlr4-python3-runtime",
    "et_xmlfile",
    "hydra-core",
    "jieba",
    "markdown-it-py",
    "mdurl",
    "omegaconf",
    "opencc-python-reimplemented",
    "openpyxl",
    "pytorch-crf",
    "rich",
    "seqeval",
)
_COMPILED = ("chardet", "sentencex")
_PYTHONS = ("3.11", "3.12", "3.13")
_PLATFORMS = ("manylinux2014_x86_64", "manylinux_2_28_x86_64")
_LIMIT = 64e6  # bytes that can be brought along


def _pip(*arguments: str | Path) -> None:
    subprocess.run(
        [sys.executable, "-m", "pip", *arguments, "-q", "--no-deps", "-c", ROOT / "constraints.txt"], check=True
    )


def pack(folder: Path) -> int:
    _pip("wheel", "--wheel-dir", folder, *_PURE)
    for python in _PYTHONS:
        platforms = [f"--platform={platform}" for platform in _PLATFORMS]
        _pip("download", "--dest", folder, "--python-version", python, *platforms, *_COMPILED)
    tracked = subprocess.check_output(["git", "-C", ROOT, "ls-files", "-z"], text=True).split("\0")
    files = {path.resolve() for path in [*(ROOT / name for name in tracked), *folder.iterdir()] if path.is_file()}
    size = sum(path.stat().st_size for path in files)
    print(f"The checkout without .git, and the wheels in {folder}, take {size / 1e6:.0f} MB of {_LIMIT / 1e6:.0f}.")
    print(f"On the GPU machine, run: PYTHON=python3 scripts/test-gpu --wheels {folder}")
    return int(size > _LIMIT)


def _is_installed(name: str) -> bool:
    return any(True for _ in metadata.distributions(name=name))


def _suits(wheel: Path) -> bool:
    python, abi = wheel.name.split("-")[-3:-1]
    return abi in ("none", "abi3") or python == f"cp{sys.version_info.major}{sys.version_info.minor}"


def install(folder: Path, site: Path) -> None:
    """Unpack each package that this Python lacks. A wheel is a zip file, so this needs no pip."""
    for name in (name for name in (*_PURE, *_COMPILED) if not _is_installed(name)):
        wheels = [wheel for wheel in sorted(folder.glob(f"{name.replace('-', '_')}-*.whl")) if _suits(wheel)]
        if not wheels:
            sys.exit(
                f"error: this Python lacks {name}, and {folder} has no wheel of it. Use --pack DIR, then --wheels DIR."
            )
        with zipfile.ZipFile(wheels[0]) as archive:
            archive.extractall(site)
