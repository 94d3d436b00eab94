"""Make and measure word lists. For example: nerlab lexicon discover news.txt -o words.txt"""

import argparse
import json
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from nerlab.cli import options as shared
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.text.document import Document
from nerlab.errors import NerlabError, log
from nerlab.files import write_text
from nerlab.lexicon.discovery import discover
from nerlab.lexicon.folding import fold
from nerlab.lexicon.wordlist import Lexicon
from nerlab.scoring.tables import plain_table, standard_output

HAS_ACTIONS = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True)
    finding = actions.add_parser("discover", help="find words by mutual information and neighbour entropy")
    finding.add_argument("files", nargs="+", type=Path, metavar="TEXT", help="raw Chinese text")
    finding.add_argument("--encoding", metavar="NAME", help="such as gb18030; by default it is detected")
    finding.add_argument("--max-length", type=int, choices=range(2, 13), default=4, metavar="N", help="default 4")
    finding.add_argument("--min-count", type=shared.count, default=5, metavar="N", help="default 5")
    finding.add_argument("--min-pmi", type=float, default=4.0, metavar="NATS", help="of the weakest split; default 4")
    finding.add_argument("--min-entropy", type=float, default=1.5, metavar="NATS", help="on each side; default 1.5")
    merging = actions.add_parser("merge", help="join word lists; of equal words, the last list's entry is kept")
    merging.add_argument("files", nargs="+", type=Path, metavar="LIST", help="a word list, or jieba")
    for action in (finding, merging):
        action.add_argument("-o", "--output", type=Path, metavar="OUT", help="by default, standard output")
    covering = actions.add_parser("coverage", help="the share of each label's spans that are words of a lexicon")
    covering.add_argument("lexicon", metavar="LIST", help="a word list, or jieba")
    covering.add_argument("file", type=Path, metavar="FILE", help="labelled text in any format")
    covering.add_argument("--json", action="store_true", help="print one JSON object")
    shared.add_reading(covering)


def _coverage(options: argparse.Namespace) -> None:
    corpus = read_corpus(options.file, shared.reading(options))
    corpus.diagnostics.warn()
    found = coverage(Lexicon.read(options.lexicon), corpus.documents)
    rows = [
        [n, f"{r['spans']:,}", f"{r['listed']:,}", f"{r['coverage']:.1%}"]
        for n, r in [*found["per_type"].items(), ("all", found)]
    ]
    if options.json:
        print(json.dumps(found, ensure_ascii=False, indent=2))
    else:
        standard_output().print(plain_table(["type", "spans", "listed", "coverage"], rows))


def coverage(lexicon: Lexicon, documents: Sequence[Document]) -> dict[str, Any]:
    """The share of the spans, in all and by label, whose text is a word of the lexicon."""
    words = set(lexicon.words)
    counts = Counter((span.label, fold(span.text) in words) for document in documents for span in document.entities)

    def row(*labels: str) -> dict[str, Any]:
        listed, absent = (sum(counts[label, known] for label in labels) for known in (True, False))
        return {"spans": listed + absent, "listed": listed, "coverage": listed / max(listed + absent, 1)}

    labels = sorted({label for label, _ in counts})
    return row(*labels) | {"per_type": {label: row(label) for label in labels}}


def run(options: argparse.Namespace) -> None:
    if options.action == "coverage":
        return _coverage(options)
    if options.action == "merge":
        lexicon = reduce(Lexicon.__add__, (Lexicon.read(str(path), str) for path in options.files))
    else:
        blocks = (
            block
            for path in options.files
            for block in read_blocks(str(path), Schema(encoding=options.encoding), False)
        )
        texts = ("\n".join(document.text for document in block) for block in blocks)
        lexicon = discover(texts, options.max_length, options.min_count, options.min_pmi, options.min_entropy)
    if not lexicon.words:
        raise NerlabError(
            "no words were found. Give more Chinese text, or lower --min-count, --min-pmi or --min-entropy."
        )
    if options.output is None:
        return print(lexicon.dumps())
    write_text(options.output, lexicon.dumps() + "\n")
    log.info(f"{options.output}: {len(lexicon.words):,} words")
