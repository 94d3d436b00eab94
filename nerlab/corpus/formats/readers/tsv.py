"""Token-per-row TSV. One with no sentence id and no quoting is simply a column file."""

from nerlab.corpus.files.source import Source
from nerlab.corpus.formats.content import Draft
from nerlab.corpus.formats.delimited import all_quoted
from nerlab.corpus.formats.readers.sheet import has_ids, header_of, infer_sheet, read_sheet


def sniff(source: Source) -> bool:
    header = header_of(source, "\t")
    return (header is not None and has_ids(header[1])) or any(all_quoted(source, gap) for gap in "\t ")


def infer(draft: Draft) -> None:
    has_spaces_alone = "\t" not in draft.source.text and all_quoted(draft.source, " ")
    infer_sheet(draft, " " if has_spaces_alone else "\t")


read = read_sheet
