"""The tutorial's stand-in for your text and your annotator, made from the built-in sample, which is model-labelled.

python scripts/sample.py start              writes raw.txt
python scripts/sample.py label TASKS.json   labels those tasks, as Label Studio would export them
"""

import json
import sys
from pathlib import Path

from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.corpus.text.document import Document
from nerlab.files import write_text


def answers() -> dict[str, Document]:
    files = (SAMPLE / f"{split}.ann" for split in ("train", "dev", "test"))
    return {document.text: document for file in files for document in read_corpus(file).documents}


def start() -> None:
    texts = list(answers())
    write_text(Path("raw.txt"), "".join(f"{text}\n" for text in texts))
    print(f"Wrote {len(texts)} lines to raw.txt")


def label(path: Path) -> None:
    known = answers()
    documents = [known[task["data"]["text"]] for task in json.loads(path.read_bytes())]
    write_documents(documents, path, "label_studio", Target())
    print(f"Labelled the {len(documents)} tasks in {path}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["start"]:
            start()
        case ["label", file]:
            label(Path(file))
        case _:
            sys.exit(__doc__)
