"""Token-per-row CSV, with commas or semicolons."""

from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.readers.sheet import fits, infer_sheet, read_sheet


def sniff(source: Source) -> bool:
    return fits(source, ",") or fits(source, ";")


def infer(draft: Draft) -> None:
    infer_sheet(draft, ";" if fits(draft.source, ";") else ",")


read = read_sheet
