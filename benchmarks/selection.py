"""What `nerlab select` is worth against random sentences: python -m benchmarks.selection CORPUS SEED

From 200 random sentences, three rounds choose 200 more each. The peer is random sentences with a quarter more
characters than all of those. The corpus's own labels stand in for an annotator.
"""

import logging
import random
import sys
from itertools import accumulate

import nerlab
from benchmarks.context import SCRATCH
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.dividing import Splits
from nerlab.errors import log
from nerlab.labelling.selecting import select

_ROUNDS = 3
_BATCH = 200


def _characters(documents: list[nerlab.Document]) -> int:
    return sum(len(document.text) for document in documents)


def _train(name: str, documents: list[nerlab.Document], splits: Splits, seed: int) -> nerlab.Run:
    """The last epoch is kept, so dev decides nothing."""
    files = []
    for split, part in {"train": documents, "dev": splits.dev[:20]}.items():
        write_documents(part, SCRATCH / f"{name}-{split}.jsonl", "jsonl", Target())
        files.append(f"data.{split}={SCRATCH / f'{name}-{split}.jsonl'}")
    settings = ["model=lattice_lstm", "trainer.choose_epoch=false", "trainer.threads=1", "calibrate=false"]
    return nerlab.train("data=files", *files, *settings, f"seed={seed}", f"run_dir={SCRATCH / name}")


def _f1(run: nerlab.Run, gold: list[nerlab.Document]) -> float:
    metric = nerlab.SpanMetric()
    metric.update(nerlab.load(run, threads=1).predict(gold), gold)
    return 100 * float(metric.compute()["f1"])


def main(corpus: str, seed: int) -> None:
    splits = nerlab.NERDataModule(corpus).read()
    pool = random.Random(seed).sample(splits.train, len(splits.train))
    by_text = {document.text: document for document in pool}
    labelled = pool[:_BATCH]
    for number in range(_ROUNDS):
        tagger = nerlab.load(_train(f"round{number}", labelled, splits, seed), threads=1)
        blocks = (pool[start : start + 2000] for start in range(0, len(pool), 2000))
        labelled += [by_text[document.text] for document in select(blocks, _BATCH, tagger, labelled)]
    budget = 1.25 * _characters(labelled)
    count = sum(total < budget for total in accumulate(len(document.text) for document in pool)) + 1
    for name, documents in {"select": labelled, "random": pool[:count]}.items():
        run = _train(name, documents, splits, seed)
        scores = f"dev F1 {_f1(run, splits.dev):.2f}, test F1 {_f1(run, splits.test):.2f}"
        print(f"{corpus}, seed {seed}, {name}: {_characters(documents):,} characters, {scores}")


if __name__ == "__main__":
    log.setLevel(logging.ERROR)
    main(sys.argv[1], int(sys.argv[2]))
