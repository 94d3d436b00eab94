"""Cut MSRA's training sentences, in a seeded random order, into the files on which distillation is measured."""

import random
import sys
from pathlib import Path

import nerlab
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.writing import write_documents

folder, splits = Path(sys.argv[1]), nerlab.NERDataModule("msra").read()
documents = sorted(splits.train + splits.dev, key=lambda document: document.place or ())
random.Random(0).shuffle(documents)
for name, part in {"train": documents[:1500], "dev": documents[1500:2000], "test": splits.test}.items():
    write_documents(part, folder / f"{name}.jsonl", "jsonl", Target())
(folder / "raw.txt").write_text("".join(f"{document.text}\n" for document in documents[2000:10_000]), "utf-8")
