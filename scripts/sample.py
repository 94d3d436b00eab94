"""The tutorial's stand-in for your text and your annotator, made from the built-in sample, which is model-labelled.

python scripts/sample.py start              writes raw.txt, dev.jsonl and test.jsonl
python scripts/sample.py label TASKS.json…  writes labelled.json, as Label Studio would export those tasks
"""

import json
import sys
from pathlib import Path

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.files import write_text


def start() -> None:
    documents = read_corpus(SAMPLE / "train.ann").documents
    write_text(Path("raw.txt"), "".join(f"{document.text}\n" for document in documents))
    for split in ("dev", "test"):
        write_documents(read_corpus(SAMPLE / f"{split}.ann").documents, Path(f"{split}.jsonl"), "jsonl", Target())
    print(f"Wrote {len(documents)} lines to raw.txt, and labelled sentences to dev.jsonl and test.jsonl")


def label(files: list[str]) -> None:
    answers = {document.text: document for document in read_corpus(SAMPLE / "train.ann").documents}
    texts = [task["data"]["text"] for file in files for task in json.loads(Path(file).read_bytes())]
    write_documents([answers[text] for text in texts], Path("labelled.json"), "label_studio", Target())
    print(f"Wrote {len(texts)} labelled tasks to labelled.json")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["start"]:
            start()
        case ["label", *files] if files:
            label(files)
        case _:
            sys.exit(__doc__)
