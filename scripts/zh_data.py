"""The gold labels and the raw text from which the ready model learns. All of it may be passed on."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import nerlab
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.sentences import sentence_ends
from nerlab.corpus.silver import plain
from nerlab.corpus.tokenising import CJK
from nerlab.corpus.writing import write_documents

WEIBO: dict[str, Any] = {
    "rename": "PER.NAM:PER,GPE.NAM:LOC,LOC.NAM:LOC,ORG.NAM:ORG",
    "drop": "PER.NOM,GPE.NOM,LOC.NOM,ORG.NOM",
}
NEWS = "ntrex_news.txt"  # the only raw text that is not Wikipedia's, so all of it is used
LENGTHS = range(6, 161)  # of a raw sentence
CHINESE = 0.6  # the least share of its characters
OVERHEAD = 10  # characters that are added to a sentence's length, so that scraps do not come first
BLOCK = 5000  # sentences that are put in order of length, so that the teacher's batches need no padding
RUN = 15  # a raw sentence that shares so many characters in a row with dev or test is left out


def write_gold(folder: Path) -> list[str]:
    """UNER and Weibo's named entities, as train.jsonl and dev.jsonl. Returns the texts of their dev and test sets."""
    corpora = [nerlab.NERDataModule("uner_zh").read(), nerlab.NERDataModule("weibo", **WEIBO).read()]
    for split in ("train", "dev"):
        documents = [document for corpus in corpora for document in getattr(corpus, split)]
        bare = [nerlab.Document(document.text, document.entities) for document in documents]
        write_documents(bare, folder / f"{split}.jsonl", "jsonl", Target())
    return [document.text for corpus in corpora for document in corpus.dev + corpus.test]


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


def _doubts(tagger: nerlab.Tagger, sentences: Sequence[str]) -> np.ndarray:
    """For each sentence, the share of its characters whose tags the tagger expects to have wrong."""
    tables = tagger.recogniser.marginals([nerlab.Document(sentence) for sentence in sentences])
    mistakes = np.array([(1 - table.probabilities.max(1)).sum() for table in tables])
    return mistakes / (np.array([len(sentence) for sentence in sentences]) + OVERHEAD)


def ranked_sentences(data: Path, held_out: Sequence[str], tagger: nerlab.Tagger) -> list[str]:
    """The news, and then the rest, from the sentence that the tagger doubts most. That has the most to teach."""
    held = {run for text in held_out for run in _runs(text)}
    files = [*sorted((data / "raw_zh").glob("*.txt")), *sorted((data / "wiki_zh").glob("*.txt"))]
    by_file = {file.name: [text for text in _sentences(file) if held.isdisjoint(_runs(text))] for file in files}
    news = by_file.pop(NEWS)
    rest = [sentence for sentences in by_file.values() for sentence in sentences]
    order = np.argsort(-_doubts(tagger, rest), kind="stable")
    ranked = list(dict.fromkeys(news + [rest[index] for index in order]))
    return [text for start in range(0, len(ranked), BLOCK) for text in sorted(ranked[start : start + BLOCK], key=len)]
