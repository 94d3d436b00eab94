"""`nerlab predict --to redacted`."""

import argparse
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.errors import NerlabError, log
from nerlab.inference.tagging.redaction.containers import Part, read_parts
from nerlab.inference.tagging.redaction.redactor import Redactor
from nerlab.inference.tagging.redaction.writing import check_output, write_parts

REDACTED = "redacted"
_OWN = ("mask", "key", "keep_field")
_UNUSED = ("spark", "top_k", "explain", "scheme", "save_answers", "skip_bad")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("redacting", "These go with --to redacted.")
    group.add_argument("--mask", nargs="?", const="*", metavar="C", help="hide each character by C, or by *")
    group.add_argument("--key", type=Path, metavar="OUT.json", help="save the stand-ins, for `nerlab restore`")
    group.add_argument("--keep-field", action="append", metavar="NAME", help="leave a column as it is; repeatable")


def check(options: argparse.Namespace) -> None:
    """Raise NerlabError for a flag that would have no effect."""
    is_redacting = options.to == REDACTED
    for name in _UNUSED if is_redacting else _OWN:
        if getattr(options, name) not in (None, False):
            remedy = "Leave it out." if is_redacting else "Add --to redacted."
            raise NerlabError(f"--{name.replace('_', '-')} has no effect here. {remedy}")
    if options.key and options.mask is not None:
        raise NerlabError("masked text cannot be restored, so it has no key. Leave out --mask or --key.")


def _labelled_names(parts: list[Part]) -> dict[str, str]:
    """Return the label of each name that the input itself marks."""
    names = {span.text: span.label for part in parts for span in part.spans}
    for record in (record for part in parts for record in part.records):
        spans = record.get("entities")
        for span in spans if isinstance(spans, list) and isinstance(record.get("text"), str) else ():
            if isinstance(span, dict) and type(span.get("start")) is type(span.get("end")) is int:
                names[record["text"][span["start"] : span["end"]]] = str(span.get("label", "NAME"))
    return names


def run(options: argparse.Namespace, output: Path | None) -> None:
    """The whole input is one job, in which every line and cell is tagged."""
    if output:
        check_output(output)
    key = options.key and options.key.expanduser()
    earlier_key = key if key and key.exists() else None
    redactor = Redactor(shared.tagger(options), mask=options.mask, threshold=options.threshold, key=earlier_key)
    kept = options.keep_field or ()
    if options.text:
        parts = [Part("text", text="".join(f"{text}\n" for text in options.text))]
    else:
        parts = read_parts(options.file or "-", shared.reading(options), kept, but=output)
    for name, label in _labelled_names(parts).items():
        redactor.hide(name, label)
    strings: dict[str, str] = {}
    for part in parts:
        part.changed(lambda text: strings.setdefault(text, text), kept)
    redacted = dict(zip(strings, redactor.redact_all(list(strings)), strict=True))
    if key:
        redactor.save(key)
        log.info(f"Wrote {key}. It holds the names, so keep it apart from the redacted text")
    write_parts([part.changed(redacted.__getitem__, kept) for part in parts], output)
