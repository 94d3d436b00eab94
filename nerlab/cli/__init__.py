"""The `nerlab` command. Each subcommand is a module with `add_arguments` and `run`, imported only when it is chosen."""

import argparse
import errno
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module

from nerlab import __version__
from nerlab.cli.paths import guarded
from nerlab.errors import NerlabError, printable
from nerlab.models.registry import import_code

COMMANDS = {
    "train": "train a model, chosen and configured with Hydra overrides",
    "predict": "tag raw text with a trained model",
    "restore": "put the names back into redacted text",
    "serve": "answer HTTP requests with a model, and show a page for trying it",
    "evaluate": "score a model on a labelled file, and explain its errors",
    "thresholds": "find each label's threshold for a wanted precision",
    "score": "score predictions against gold labels",
    "check": "describe labelled files, and grade what is wrong in them",
    "schema": "print how a labelled file would be read, as a schema that you can edit",
    "select": "choose the texts to label next, and pre-annotate them",
    "audit": "rank a file's documents by how likely their labels are wrong",
    "convert": "convert between formats and tag schemes, relabel, or split",
    "export": "write a model as a folder that needs nothing else: a bundle, or ONNX",
    "inspect": "list a model's heaviest features and transitions",
    "compare": "rank the runs of a sweep, or make a paper's table of them",
    "lexicon": "discover words in raw text, merge word lists, or measure their coverage",
    "vectors": "distil static vectors from a transformer, or train them on raw text",
}


@contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """As on Ctrl-C, so that no half-written file is left."""

    def stop(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    is_ours = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if is_ours:
        signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def parser_of(name: str) -> argparse.ArgumentParser:
    command = import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(prog=f"nerlab {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    listing = "commands:\n" + "\n".join(f"  {name:12}{purpose}" for name, purpose in COMMANDS.items())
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
    parser = parser_of(name)
    try:
        has_actions = getattr(command, "HAS_ACTIONS", False)  # otherwise flags may come anywhere
        options = (parser.parse_args if has_actions else parser.parse_intermixed_args)(arguments[1:])
        import_code(getattr(options, "code", ()))
        finishes_its_work = name in ("train", "serve")
        with guarded(options), nullcontext() if finishes_its_work else _ending_on_sigterm():
            status = command.run(options) or 0
        sys.stdout.flush()
        return status
    except NerlabError as error:
        print(printable("error: " * (error.status == 1) + str(error)), file=sys.stderr)
        return error.status
    except ModuleNotFoundError as error:  # after `pip install --no-deps`
        print(f"error: this job needs {error.name}. Install it, or nerlab with its dependencies.", file=sys.stderr)
        return 1
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        with suppress(io.UnsupportedOperation):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it ends
        if error.errno != errno.EPIPE:  # whoever was reading has had enough
            print(
                f"error: {error.filename or 'the output'} cannot be written ({error.strerror}). Free some space.",
                file=sys.stderr,
            )
        return int(error.errno != errno.EPIPE)
    except KeyboardInterrupt:
        return 130
