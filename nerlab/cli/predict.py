"""Tag raw text, or redact it. For example: nerlab predict zh --text 李明在北京的腾讯公司工作"""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, get_args

from nerlab.cli import options as shared
from nerlab.cli import predict_tables, redact
from nerlab.cli.predict_jobs import job_digest, tag_into, with_progress
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.formats.writers.target import ENTITIES, Target, set_aside
from nerlab.corpus.io.streaming import INPUTS, Unit, read_blocks
from nerlab.corpus.io.writing import check_output, output_format, rendered, sheet_aware, write_documents
from nerlab.corpus.text.document import Document
from nerlab.corpus.text.schemes import FILE_SCHEMES
from nerlab.corpus.text.tasks import FILE_SCHEME
from nerlab.errors import NerlabError, log
from nerlab.files import atomic_file
from nerlab.inference.tagging.journal import Blocks, Journal
from nerlab.inference.tagging.tagger import Tagger

_WITH_FIELDS = ("jsonl", "rows", "xlsx", "parquet")  # the formats in which the entities have a field


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="text, Word, JSONL, a sheet, a page or a folder; - is standard input"
    )
    parser.add_argument("--text", action="append", metavar="T", help="tag this instead; it may be repeated")
    parser.add_argument("-o", "--output", metavar="OUT", help="a file, whose suffix picks the format")
    parser.add_argument(
        "--to",
        choices=[*WRITERS, redact.REDACTED],
        metavar="FORMAT",
        help="%(choices)s; colour on a terminal, or jsonl",
    )
    parser.add_argument("--output-field", default=ENTITIES, metavar="NAME", help="of the new column; %(default)s")
    parser.add_argument(
        "--scheme", choices=FILE_SCHEMES, type=str.lower, metavar="SCHEME", help="of written tags: %(choices)s"
    )
    parser.add_argument(
        "--document", choices=get_args(Unit), help="what a document of running text is; by default a line"
    )
    parser.add_argument("--top-k", type=int, metavar="K", help="also give the K most probable readings")
    parser.add_argument(
        "--explain", action="store_true", help="also give a lattice's fused words, or max_match's ambiguities"
    )
    parser.add_argument("--save-answers", type=Path, metavar="OUT", help="what --unsure-to answered, for data.silver")
    parser.add_argument("--spark", metavar="ADDRESS", help="leave the work to Spark, such as local[2] or a cluster")
    parser.add_argument("--skip-bad", action="store_true", help="report a record that cannot be read, and continue")
    shared.add_join_lines(parser)
    redact.add_arguments(parser)
    shared.add_reading(parser, INPUTS)


def _check(options: argparse.Namespace) -> None:
    if options.text is not None and options.file is not None:
        raise NerlabError("give either FILE or --text, not both.")
    if options.text is None and options.file is None and sys.stdin.isatty():
        raise NerlabError("there is nothing to tag. Give a FILE, --text TEXT, or - to type lines.")
    redact.check(options)
    if options.document and options.spark:
        raise NerlabError("--spark tags a row at a time. Leave out --document.")
    if options.save_answers and (options.spark or not options.unsure_to):
        raise NerlabError("--save-answers needs --unsure-to MODEL, and cannot go with --spark.")


def _earlier_spans(value: Any) -> list[dict[str, Any]] | None:
    """Return the spans that an earlier tagging wrote in a field or a cell, or None if it holds something else."""
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if not isinstance(value, list):
        return [] if value in (None, "") else None
    are_spans = all(isinstance(span, dict) and {"start", "end", "label"} <= span.keys() for span in value)
    return value if are_spans else None


def _check_replacing(document: Document, earlier: list[dict[str, Any]]) -> None:
    """Earlier entities may be replaced, unless they are those of another field."""
    names = [str(span["text"]) for span in earlier if "text" in span]
    if all(name in document.text for name in names):
        return
    for field, value in document.meta.items():
        if field != ENTITIES and isinstance(value, str) and all(name in value for name in names):
            cause = f"the field {ENTITIES!r} holds the entities of {field!r}, which would be lost"
            raise NerlabError(f"{cause}. Name the new field with --output-field NAME.", document.place)


def _make_room(document: Document, target: Target) -> None:
    """See that the new field takes the place of none of the input's, unless that holds this text's entities."""
    if target.field != ENTITIES and target.field in (*document.meta, "text"):
        raise NerlabError(f"there is a field {target.field!r} already. Choose another --output-field.", document.place)
    if target.field == ENTITIES and (earlier := _earlier_spans(document.meta.get(ENTITIES))) is not None:
        _check_replacing(document, earlier)
        document.meta.pop(ENTITIES, None)
    document.meta = set_aside(document.meta, ENTITIES)


def _check_unit(document: Document, unit: Unit | None) -> None:
    """In a folder, --document is for those files that are running text."""
    is_prose = document.place and document.place.is_prose
    if unit in ("paragraph", "file") and not is_prose and "file" not in document.meta:
        raise NerlabError("each record or row is a document already. Leave out --document.", document.place)


def _blocks(options: argparse.Namespace, target: Target) -> Iterator[list[Document]]:
    def skip(error: NerlabError) -> None:
        log.warning(f"skipped {error}")
        target.diagnostics.add("bad records, skipped", None)

    if options.text:
        yield list(map(Document, options.text))
        return
    how: dict[str, Any] = {
        "unit": options.document or ("paragraph" if options.join_lines else "line"),
        "whole_records": target.field != ENTITIES,
    }
    on_error = skip if options.skip_bad else None
    for block in read_blocks(
        options.file or "-", shared.reading(options), target.spaced, on_error, but=options.output, **how
    ):
        for document in block:
            _make_room(document, target)
            _check_unit(document, options.document)
        target.note_columns(block)
        yield block


def _unless_all_failed(documents: Iterable[Document]) -> Iterator[Document]:
    """Yield the documents, and raise NerlabError at the end if the tagger failed on every text."""
    answers = 0
    reason = None
    for document in documents:
        answers += not document.failure and bool(document.text.strip())
        reason = document.failure or reason
        yield document
    if reason and not answers:
        raise NerlabError(f"no text got an answer ({reason}).")


@contextmanager
def _saving_answers(tagger: Tagger, path: Path | None) -> Iterator[None]:
    """Keep what the larger model says, before any threshold or rule."""
    if path is None or tagger.referral is None:
        yield
        return
    with atomic_file(path) as file:
        tagger.referral.on_answer = lambda answer: file.writelines(rendered([answer], "jsonl", Target()))
        yield


def _target(options: argparse.Namespace, tagger: Tagger) -> Target:
    scheme = options.scheme or FILE_SCHEME[tagger.recogniser.task]
    layout = {"field": options.output_field, "notes": tagger.notes}
    return Target(scheme, tagger.recogniser.spaced, predicted=True, **layout)


def _tag_documents(options: argparse.Namespace, tagger: Tagger, source: Path, output: Path | None, name: str) -> None:
    target = _target(options, tagger)
    name = sheet_aware(source, output, name, options.to, target)
    if target.field != ENTITIES and name not in _WITH_FIELDS:
        raise NerlabError(f"{name} has no field to name. Leave out --output-field, or use --to jsonl.")
    how = {key: getattr(options, key) for key in ("threshold", "top_k", "explain", "join_lines")}

    def each(blocks: Blocks) -> Iterator[Document]:
        for block in blocks:
            yield from tagger.stream(block, **how)
            sys.stdout.flush()  # whoever feeds the pipe may be waiting for this answer

    def tagged(blocks: Blocks) -> Iterator[Document]:
        on_a_bar = output is not None or not sys.stdout.isatty()
        return each(blocks) if options.text else with_progress(each(blocks), source, on_a_bar=on_a_bar)

    is_device = output is not None and output.exists() and not (output.is_file() or output.is_dir())
    is_unfit = tagger.recogniser.keeps_answers or options.save_answers or name == "xlsx"
    if output is None or options.text or is_device or is_unfit:
        with _saving_answers(tagger, options.save_answers):
            write_documents(_unless_all_failed(tagged(_blocks(options, target))), output, name, target)
    else:
        check_output(output, name)
        tag_into(Journal(output, job_digest(options)), _blocks(options, target), tagged, name, target)
    target.diagnostics.warn()


def run(options: argparse.Namespace) -> None:
    _check(options)
    if options.spark:
        predict_tables.on_spark(options)
        return
    options.output = Path(options.output) if options.output else None  # Spark's may be an address
    output = None if options.output == Path("-") else options.output
    if options.to == redact.REDACTED:
        redact.run(options, output)
        return
    name = output_format(output, options.to or ("colour" if output is None and sys.stdout.isatty() else None))
    if (options.top_k or options.explain) and name not in ("jsonl", "colour"):
        raise NerlabError(f"{name} has no place for --top-k or --explain. Use --to jsonl.")
    source = Path(options.file or "/dev/stdin").expanduser()
    tagger = shared.tagger(options)
    if output and name == "parquet" and predict_tables.goes_by_columns(options, source):
        predict_tables.from_parquet(options, tagger, source, output)
    else:
        _tag_documents(options, tagger, source, output, name)
