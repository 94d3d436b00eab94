"""Write a model as a folder that needs nothing else. For example: nerlab export runs/my-run tagger --format onnx"""

import argparse
import shlex
from pathlib import Path

from nerlab.inference.exporting import export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="a run folder, a checkpoint or an exported model")
    parser.add_argument("out", type=Path, metavar="OUT", help="a new folder, or an earlier export to replace")
    parser.add_argument("--format", choices=("bundle", "onnx"), default="bundle", help="onnx runs without torch")


def run(options: argparse.Namespace) -> None:
    folder = export(options.model, options.out, options.format)
    size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
    print(f"Wrote {folder} ({options.format}{', checked against torch' * (options.format == 'onnx')}, {size:.1f} MB)")
    print(f"Tag text with: nerlab predict {shlex.quote(str(folder))} --text TEXT")
