"""The flags that several commands share."""

import argparse
import gc
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from nerlab.corpus.files.schema import FIELD_OPTIONS, Schema
from nerlab.corpus.formats import READERS
from nerlab.corpus.text.spans import Span
from nerlab.settings import Precision

if TYPE_CHECKING:
    from nerlab.inference.tagging.tagger import Tagger


FILES_HELP = "labelled text in any format: files, folders or patterns"
MODEL_HELP = "zh, zh-large, a run folder, a checkpoint or an exported model; or hf:NAME, llm.yaml or rules:FILE"


def add_reading(parser: argparse.ArgumentParser, formats: Iterable[str] = READERS) -> None:
    group = parser.add_argument_group("reading", "Each is detected from the content unless it is given.")
    group.add_argument("--from", dest="format", choices=list(formats), metavar="FORMAT", help="%(choices)s")
    group.add_argument("--schema", type=Path, metavar="FILE", help="from `nerlab schema`; flags override it")
    group.add_argument("--encoding", metavar="NAME", help="such as gb18030, big5 or cp1252")
    group.add_argument("--spaces", action=argparse.BooleanOptionalAction, help="whether tokens join with spaces")
    group.add_argument("--token-column", type=int, metavar="N", help="from 1, or from the right if negative")
    group.add_argument("--tag-column", type=int, metavar="N", help="likewise")
    group.add_argument("--tag-names", default="", metavar="O,B-PER,…", help="for tags that are given as numbers")
    group.add_argument("--text-field", metavar="NAME", help="in records: the field with the text or the tokens")
    group.add_argument("--spans-field", metavar="NAME", help="the field with the spans or the tags")
    group.add_argument("--label-field", metavar="NAME", help="the field of a span that holds its label")
    group.add_argument(
        "--offsets", metavar="HOW", help="characters, utf16, crlf, bytes or tokens; add ,inclusive or ,from-1"
    )
    group.add_argument(
        "--strict", action="store_true", help="refuse ill-formed tags and spans, rather than repair them"
    )


def reading(options: argparse.Namespace) -> Schema:
    names = "format", "encoding", "spaces", "token_column", "tag_column", "strict", *FIELD_OPTIONS
    given = {name: getattr(options, name) for name in names}
    tag_names = tuple(filter(None, options.tag_names.split(",")))
    return Schema(tag_names=tag_names, **given).completed_from(options.schema)


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def confident(spans: Iterable[Span], least: Any) -> list[Span]:
    """Those that pass the value of --threshold."""
    from nerlab.inference.tagging.thresholds import read_threshold

    least = read_threshold(least)
    return [
        span
        for span in spans
        if (span.confidence or 1) >= (least.get(span.label, 0) if isinstance(least, dict) else least)
    ]


def add_relabelling(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rename", action="append", default=[], metavar="OLD=NEW", help="rename or merge labels")
    parser.add_argument("--drop", action="append", default=[], metavar="LABEL", help="leave a label out")


def add_join_lines(parser: argparse.ArgumentParser) -> None:
    help = "read a lone line break as a hard wrap; in a text file, a blank line then ends a document"
    parser.add_argument("--join-lines", action="store_true", help=help)


def add_code(parser: argparse.ArgumentParser) -> None:
    """`main` imports these files before it runs the command."""
    help = "a Python file that registers your own model"
    parser.add_argument("--code", action="append", default=[], type=Path, metavar="FILE", help=help)


def add_rules(parser: Any, purpose: str) -> None:
    help = f"{purpose}: a file, personal or quantities; it may be repeated"
    parser.add_argument("--rules", action="append", type=Path, metavar="FILE", help=help)


def add_consistent(parser: Any) -> None:
    help = "tag each name alike throughout a document; zh does by default"
    parser.add_argument("--consistent", action=argparse.BooleanOptionalAction, help=help)


def add_model(parser: argparse.ArgumentParser) -> None:
    add_code(parser)
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    add_tagging(parser)


def add_tagging(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("tagging")
    group.add_argument(
        "--threshold",
        default=0,
        metavar="P",
        help="leave out less confident entities: a number, LABEL=P,… or a file",
    )
    group.add_argument(
        "--add-words", action="append", type=Path, metavar="FILE", help="a word list that extends the lexicon"
    )
    add_rules(group, "names and /patterns/ that overrule the model")
    add_consistent(group)
    group.add_argument("--labels", metavar="PER,LOC,…", help="keep only the entities with these labels")
    group.add_argument("--device", default="cpu", help="cpu (the default), cuda, cuda:1, …")
    group.add_argument("--threads", type=int, metavar="N", help="CPU threads")
    group.add_argument(
        "--precision",
        dest="numbers",
        choices=get_args(Precision),
        help="of the model's products; by default, as it was saved",
    )
    group.add_argument("--unsure-to", metavar="MODEL", help="a larger model, for the sentences that MODEL is unsure of")
    group.add_argument("--unsure-share", type=float, default=0.2, metavar="S", help="of the text; %(default)s")


def tagger(options: argparse.Namespace) -> "Tagger":
    from nerlab.inference.tagging.loading import load
    from nerlab.inference.tagging.thresholds import read_threshold

    options.threshold = read_threshold(options.threshold)
    given = {
        name: getattr(options, name)
        for name in ("device", "threads", "add_words", "rules", "unsure_to", "unsure_share", "consistent", "labels")
    }
    loaded = load(options.model, precision=options.numbers, **given)
    gc.freeze()  # or each full collection walks all that was imported, and stops tagging for a tenth of a second
    return loaded
