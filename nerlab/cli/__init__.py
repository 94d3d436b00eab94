"""The `nerlab` command. Each subcommand is a module with `add_arguments` and `run`, imported only when it is chosen."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from nerlab import __version__
from nerlab.errors import NerlabError, printable
from nerlab.models.registry import import_code

COMMANDS = {
    "train": "train a model, chosen and configured with Hydra overrides",
    "predict": "tag raw text with a trained model",
    "evaluate": "score a model on a labelled file, and explain its errors",
    "score": "score predictions against gold labels",
    "check": "describe labelled files, and grade what is wrong in them",
    "convert": "convert between formats and tag schemes, relabel, or split",
    "export": "write a model as a folder that needs nothing else: a bundle, or ONNX",
    "inspect": "list a model's heaviest features and transitions",
    "compare": "rank the runs of a sweep",
    "lexicon": "discover words in raw text, merge word lists, or measure their coverage",
    "vectors": "distil static vectors from a transformer, or train them on raw text",
}


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    listing = "commands:\n" + "\n".join(f"  {name:10}{purpose}" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="nerlab",
        description="Train named-entity recognisers, and tag text with them.",
        epilog=listing,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"nerlab {__version__}")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help="see below; each has its own --help")
    name = parser.parse_args(arguments[:1] or ["--help"]).command
    command = import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(prog=f"nerlab {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    try:
        has_actions = getattr(command, "HAS_ACTIONS", False)  # otherwise flags may come anywhere
        options = (parser.parse_args if has_actions else parser.parse_intermixed_args)(arguments[1:])
        import_code(getattr(options, "code", ()))
        status = command.run(options) or 0
        sys.stdout.flush()
        return status
    except NerlabError as error:
        print(printable("error: " * (error.status == 1) + str(error)), file=sys.stderr)
        return error.status
    except BrokenPipeError:  # whoever was reading has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
