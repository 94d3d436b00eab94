"""The labels and the raw text from which the ready models learn. All of it may be passed on."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

import nerlab
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.dividing import Splits
from nerlab.corpus.splits.silver import plain
from nerlab.corpus.text.sentences import sentence_ends
from nerlab.corpus.text.tokenising import CJK

WEIBO: dict[str, Any] = {
    "rename": "PER.NAM:PER,GPE.NAM:LOC,LOC.NAM:LOC,ORG.NAM:ORG",
    "drop": "PER.NOM,GPE.NOM,LOC.NOM,ORG.NOM",
}
WRITTEN = Path(__file__).with_name("zh_text")
NEWS = "ntrex_news.txt"  # the only news among the raw text, so all of it is used
LENGTHS = range(6, 161)  # of a raw sentence
CHINESE = 0.5  # the least share of its characters
OVERHEAD = 10  # characters that are added to a sentence's length, so that scraps do not come first
BLOCK = 5000  # sentences that are put in order of length, so that the teacher's batches need no padding
RUN = 15  # a raw sentence that shares so many characters in a row with dev or test is left out


def corpora_folder() -> Path:
    return Path(os.environ["NERLAB_DATA"])


def labelled_corpora() -> dict[str, Splits]:
    """UNER, Weibo's named entities, and the model-labelled sentences of many genres."""
    genres = corpora_folder() / "model_labelled_zh"
    return {
        "genres": nerlab.NERDataModule(train=genres / "train.jsonl", dev=genres / "dev.jsonl").read(),
        "uner": nerlab.NERDataModule("uner_zh").read(),
        "weibo": nerlab.NERDataModule("weibo", **WEIBO).read(),
    }


def write_labelled(folder: Path) -> list[str]:
    """Write each corpus into train/ and dev/. Returns the texts of their dev and test sets."""
    corpora = labelled_corpora()
    for name, corpus in corpora.items():
        for split in ("train", "dev"):
            bare = [nerlab.Document(document.text, document.entities) for document in getattr(corpus, split)]
            write_documents(bare, folder / split / f"{name}.jsonl", "jsonl", Target())
    return [document.text for corpus in corpora.values() for document in corpus.dev + corpus.test]


def _runs(text: str) -> set[str]:
    text = plain(text)
    return {text[start : start + RUN] for start in range(max(len(text) - RUN + 1, 1))}


def _sentences(file: Path) -> Iterator[str]:
    for line in file.read_text("utf-8").splitlines():
        cuts = [0, *(match.end() for match in sentence_ends(line, 0, len(line))), len(line)]
        for start, end in pairwise(cuts):
            sentence = line[start:end].strip()
            if len(sentence) in LENGTHS and len(re.findall(f"[{CJK}]", sentence)) >= CHINESE * len(sentence):
                yield sentence


class RawText:
    """The raw sentences of each source, without any that is close to one of `held_out`."""

    def __init__(self, held_out: Sequence[str]) -> None:
        self._held = {run for text in held_out for run in _runs(text)}

    def _of(self, files: Iterable[Path]) -> list[str]:
        sentences = (sentence for file in sorted(files) for sentence in _sentences(file))
        return [sentence for sentence in dict.fromkeys(sentences) if self._held.isdisjoint(_runs(sentence))]

    def news(self) -> list[str]:
        return self._of([corpora_folder() / "raw_zh" / NEWS])

    def wikipedia(self) -> list[str]:
        files = (file for name in ("raw_zh", "wiki_zh") for file in (corpora_folder() / name).glob("*.txt"))
        return self._of(file for file in files if file.name != NEWS)

    def genres(self) -> list[list[str]]:
        return [self._of([file]) for file in sorted((corpora_folder() / "genres_zh").glob("*.txt"))]


def most_doubted(tagger: nerlab.Tagger, sentences: Sequence[str], characters: int) -> list[str]:
    """Return so many characters of the sentences in which a tagger expects the largest share of mistakes."""
    tables = tagger.recogniser.marginals([nerlab.Document(sentence) for sentence in sentences])
    mistakes = np.array([(1 - table.probabilities.max(1)).sum() for table in tables])
    doubts = mistakes / (np.array([len(sentence) for sentence in sentences]) + OVERHEAD)
    ranked = [sentences[index] for index in np.argsort(-doubts, kind="stable")]
    return [text for text, total in zip(ranked, accumulate(map(len, ranked)), strict=True) if total <= characters]


def as_file(sentences: Sequence[str]) -> str:
    blocks = (sorted(sentences[start : start + BLOCK], key=len) for start in range(0, len(sentences), BLOCK))
    return "".join(f"{sentence}\n" for block in blocks for sentence in block)
