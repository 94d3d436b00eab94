"""Rank a file's documents by how likely their labels are wrong. For example: nerlab audit train.txt --report audit.html

The file is never changed.
"""

import argparse
from dataclasses import replace
from functools import reduce
from pathlib import Path

from nerlab.cli import options as shared
from nerlab.cli.gold import has_learnt
from nerlab.corpus.formats import WRITERS
from nerlab.corpus.formats.writers.target import Target, set_aside
from nerlab.corpus.io.reading import Corpus, read_together
from nerlab.corpus.io.writing import check_output, output_format, write_documents
from nerlab.corpus.splits.locating import matches
from nerlab.corpus.text.document import Document, known
from nerlab.corpus.text.relabelling import Changes, parse_changes, relabel
from nerlab.corpus.text.schemes import UNKNOWN
from nerlab.corpus.text.spans import span_record
from nerlab.errors import Location, NerlabError, excerpt, log, printable
from nerlab.files import write_text
from nerlab.labelling.auditing import Suspect, add_inconsistency, inconsistent_strings, judge
from nerlab.labelling.report import report

_SHOWN = 10  # documents on the terminal, when nothing is written


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=shared.FILES_HELP)
    parser.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="for the folds' models, as in `nerlab train`; or more files"
    )
    parser.add_argument("--model", metavar="MODEL", help="one that did not learn from the file; by default, folds")
    parser.add_argument("--folds", type=shared.count, default=4, metavar="N", help="of cross-validation; %(default)s")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="the documents, the most suspect first")
    parser.add_argument("--to", choices=WRITERS, metavar="FORMAT", help="%(choices)s")
    parser.add_argument("-n", "--top", type=shared.count, metavar="N", help="write only so many; by default, all")
    parser.add_argument("--report", type=Path, metavar="OUT.html", help="a page with given and suggested spans")
    shared.add_code(parser)
    shared.add_tagging(parser)
    shared.add_relabelling(parser)
    shared.add_reading(parser)


def _by_model(options: argparse.Namespace, corpus: Corpus, documents: list[Document]) -> list[Suspect]:
    if options.overrides:
        raise NerlabError(f"{options.overrides[0]} is for cross-validation. Leave out either it or --model.")
    tagger = shared.tagger(options)
    if learnt := [path for path in corpus.paths if has_learnt(tagger, path)]:
        cause = "the model has learnt from this file, so it would agree with its mistakes"
        raise NerlabError(f"{cause}. Leave out --model, to use cross-validation.", Location(str(learnt[0])))
    labels = {span.label for document in documents for span in document.entities} - {UNKNOWN}
    if labels and labels.isdisjoint(tagger.labels):
        raise NerlabError(f"the model has none of these labels, only {', '.join(tagger.labels)}. Add --rename OLD=NEW.")
    if lacking := sorted(labels - set(tagger.labels)):
        log.warning(f"the model lacks {', '.join(lacking)}, so it cannot judge those spans (see --rename).")
    if not tagger.recogniser.gives_marginals:
        log.info(f"{tagger.recogniser.name} gives no probabilities for tags, so documents rank by their disagreements")
    unwanted: Changes = dict.fromkeys(set(tagger.recogniser.labels) - set(tagger.labels))
    return judge(documents, range(len(documents)), tagger, unwanted | parse_changes(options.rename, options.drop))


def _suspects(options: argparse.Namespace, corpus: Corpus) -> list[Suspect]:
    documents = [replace(document, entities=list(map(replace, document.entities))) for document in corpus.documents]
    relabel(documents, parse_changes(options.rename, options.drop))
    if options.model:
        found = _by_model(options, corpus, documents)
    elif options.folds < 2:
        raise NerlabError("cross-validation needs two folds or more. Raise --folds.")
    else:
        from nerlab.labelling.folds import cross_validate

        threads = [f"trainer.threads={options.threads}"] if options.threads else []
        hardware = [*threads, *(["trainer=gpu"] if options.device.startswith("cuda") else [])]
        on_gpu = {"trainer=gpu", "trainer=ddp", "trainer.accelerator=gpu"} & {*options.overrides}
        device = "cuda" if on_gpu and options.device == "cpu" else options.device
        found = cross_validate(documents, options.folds, corpus.spaced, [*hardware, *options.overrides], device)
    add_inconsistency(found)
    for suspect in found:
        suspect.suggested = shared.confident(suspect.suggested, options.threshold)
    return sorted(found, key=lambda suspect: (-suspect.suspicion, suspect.index))


def _written(suspect: Suspect, original: Document, name: str) -> Document:
    """The document with its own labels. A labelling tool is shown the suggestions as plain text."""
    suggested: object = [span_record(span) for span in suspect.suggested]
    if name != "jsonl":
        suggested = "; ".join(f"{span.text} ({span.label})" for span in suspect.suggested)
    added = {"index": suspect.index, "suspicion": round(suspect.suspicion, 6), "suggested": suggested}
    if original.place and original.place.task:
        added["task_id"] = original.place.task
    kept_meta = reduce(set_aside, added, original.meta)
    return replace(original, meta=kept_meta | added)


def run(options: argparse.Namespace) -> None:
    output = None if options.output == Path("-") else options.output
    name = output_format(output, options.to)
    more = [item for item in options.overrides if not (item.startswith("~") or "=" in item) or Path(item).exists()]
    options.overrides = [item for item in options.overrides if item not in more]
    paths = matches([options.file, *more])
    if output:
        check_output(output, name)
    corpus = read_together(paths, shared.reading(options))
    corpus.documents = list(known(corpus.documents, corpus.diagnostics))
    corpus.diagnostics.warn()
    suspects = _suspects(options, corpus)
    if options.report:
        strings = inconsistent_strings([suspect.document for suspect in suspects])
        write_text(options.report, report(options.file.name, suspects, strings))
        log.info(f"Wrote {options.report}")
    if options.output or options.to:
        target = Target(spaced=corpus.spaced)
        documents = [_written(suspect, corpus.documents[suspect.index], name) for suspect in suspects[: options.top]]
        write_documents(documents, output, name, target)
        target.diagnostics.warn()
        log.info(f"Wrote {len(documents):,} documents, the most suspect first" + (f", to {output}" if output else ""))
        return
    for suspect in suspects[: options.top or _SHOWN]:
        faults = ", ".join(suspect.faults) or "doubt"
        print(
            printable(f"{suspect.suspicion:.2f}  {suspect.document.place}  {faults}  {excerpt(suspect.document.text)}")
        )
