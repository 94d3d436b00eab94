"""Cut a named corpus into the files on which few labels are measured: python scripts/subsets.py CORPUS FOLDER

Its training sentences are shuffled. N.jsonl has the first N of them, raw.txt the 5,000 after the first hundred,
names.tsv the entities of the 3,000 after the first 300, and dev.jsonl the last hundred.
"""

import random
import sys
from pathlib import Path

import nerlab
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents

SIZES = (100, 300, 400, 1600, 3000)


def shuffled(corpus: str) -> tuple[list[nerlab.Document], list[nerlab.Document]]:
    """The documents of the training file, with any that were held out of it for dev; and the test documents."""
    splits = nerlab.NERDataModule(corpus).read()
    files = {document.place.file for document in splits.train if document.place}
    in_files = [document for document in splits.train + splits.dev if document.place and document.place.file in files]
    in_files.sort(key=lambda document: document.place or ())
    random.Random(0).shuffle(in_files)
    return in_files, splits.test


def main(corpus: str, folder: Path) -> None:
    documents, test = shuffled(corpus)
    parts = {str(size): documents[:size] for size in SIZES} | {"dev": documents[-100:], "test": test}
    for name, part in parts.items():
        write_documents(part, folder / f"{name}.jsonl", "jsonl", Target())
    (folder / "raw.txt").write_text("".join(f"{document.text}\n" for document in documents[:-100][100:5100]), "utf-8")
    names = {span.text: span.label for document in documents[:-100][300:3300] for span in document.entities}
    (folder / "names.tsv").write_text("".join(f"{name}\t{label}\n" for name, label in names.items()), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
