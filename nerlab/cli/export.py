"""Write a model as a folder or a file that needs nothing else. For example: nerlab export runs/my-run tagger"""

import argparse
import shlex
from pathlib import Path

from nerlab.cli.options import add_code, add_consistent, add_rules
from nerlab.errors import NerlabError
from nerlab.inference.export.exporting import FORMATS, export
from nerlab.inference.store.hub import push


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="zh, a run folder, a checkpoint or an exported model")
    parser.add_argument("out", type=Path, metavar="OUT", help="a new folder or file, or an earlier export to replace")
    parser.add_argument(
        "--format", choices=FORMATS, default="bundle", help="onnx is a folder, and onnx-file one file that takes text"
    )
    parser.add_argument("--int8", action="store_true", help="quantise an ONNX transformer, and report the F1 it loses")
    parser.add_argument("--compact", action="store_true", help="quantise a small model, and report the F1 it loses")
    parser.add_argument(
        "--dev", type=Path, metavar="FILE", help="where to measure that loss; by default the run's dev split"
    )
    parser.add_argument("--threshold", metavar="P", help="a number, LABEL=P,… or a file; the export carries it")
    add_rules(parser, "rules that the export carries")
    add_consistent(parser)
    parser.add_argument("--push", metavar="USER/NAME", help="also upload it to the Hugging Face Hub, as private")
    parser.add_argument("--public", action="store_true", help="with --push, let anyone see it")
    add_code(parser)


def run(options: argparse.Namespace) -> None:
    if options.public and not options.push:
        raise NerlabError("--public is for an upload. Add --push USER/NAME.")
    if options.push and options.format == "onnx-file":
        raise NerlabError("--push uploads a folder. Choose --format bundle or onnx.")
    given = {name: getattr(options, name) for name in ("int8", "compact", "dev", "threshold", "rules", "consistent")}
    folder = export(options.model, options.out, options.format, **given)
    if folder.is_file():
        print(f"Wrote {folder} (checked against nerlab's own spans, {folder.stat().st_size / 1e6:.1f} MB)")
        print("Its input is `codes`, the code points of each sentence. Its outputs are `spans` and `confidences`.")
        return
    size = sum(path.stat().st_size for path in folder.iterdir()) / 1e6
    print(f"Wrote {folder} ({options.format}{', checked against torch' * (options.format == 'onnx')}, {size:.1f} MB)")
    if options.push:
        print(f"Uploaded to {push(folder, options.push, public=options.public)}; open it as hf:{options.push}")
    print(f"Tag text with: nerlab predict {shlex.quote(str(folder))} --text TEXT")
