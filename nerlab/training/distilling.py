"""Distillation: a teacher labels raw text, and the student learns from that beside the gold sentences."""

import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from nerlab.corpus.document import Document, Span
from nerlab.corpus.source import ReadOptions
from nerlab.corpus.splits import Data, Splits, locate_all, read_splits
from nerlab.corpus.streaming import read_blocks
from nerlab.errors import NerlabError, Place, Tally, log
from nerlab.files import cache_folder, write_text
from nerlab.inference.loading import checked_consistency, engine_of
from nerlab.inference.saved import open_model
from nerlab.inference.tagger import Tagger
from nerlab.lexicon.folding import fold
from nerlab.progress import tracked
from nerlab.training.config import Config
from nerlab.training.distributed import ProcessGroup
from nerlab.training.finishing import scores_of

_CHUNK = 500  # lines between one save and the next
_TIMED = 200  # dev documents
_GOLD_SHARE = 0.3  # gold is repeated until it is about this much of an epoch


def _plain(text: str) -> str:
    """Two lines are the same if they differ only in white space, width or case."""
    return "".join(fold(text, keep_digits=True).split())


def raw_text(data: Data, splits: Splits) -> tuple[list[Document], int]:
    """The lines to label, and how many were left out for being in dev or test."""
    path, test = str(data.unlabelled), splits.test
    if data.test and not test:  # it is not scored in this run, and still must not be learnt
        test = read_splits(data, {"test": locate_all(data)["test"]}, splits.spaced, Tally())[0]["test"]
    held, gold = ({_plain(d.text) for d in documents} for documents in (splits.dev + test, splits.train))
    kept, tally, leaks = dict[str, Document](), Tally(), "unlabelled lines that are also in dev or test, left out"
    for block in read_blocks(path, ReadOptions(), splits.spaced):
        for document in block:
            if (key := _plain(document.text)) in held:
                tally.add(leaks, document.place)
            elif key in gold or key in kept:
                tally.add("unlabelled lines that repeat an earlier or a training one, left out", document.place)
            elif key:
                kept[key] = document
    tally.warn()
    if not kept:
        raise NerlabError("there is no new text in this file. Check data.unlabelled.", Place(path))
    return list(kept.values()), tally.found.get(leaks, (0,))[0]


def speed(tagger: Tagger, documents: list[Document]) -> float:
    """Characters a second, once the tagger is warm."""
    tagger.predict(documents[:1])
    started, timed = time.perf_counter(), tagger.predict(documents[:_TIMED])
    return sum(len(document.text) for document in timed) / (time.perf_counter() - started)


def _spans(teacher: Tagger, digest: str, chunk: list[Document]) -> list[list[Any]]:
    key = hashlib.sha256(ascii([digest, [(d.text, d.tokens) for d in chunk]]).encode()).hexdigest()[:24]
    with suppress(OSError, ValueError):
        return json.loads((cache_folder() / "labels" / key).read_bytes())
    found = [[[*span.key, span.confidence] for span in document.entities] for document in teacher.predict(chunk)]
    with suppress(NerlabError):  # a cache that cannot be written only costs time
        write_text(cache_folder() / "labels" / key, json.dumps(found))
    return found


def label(path: Path, raw: list[Document], splits: Splits, config: Config, group: ProcessGroup) -> dict[str, Any]:
    """Give the splits their silver documents, from the teacher at `path`. Returns its scores and its speed."""
    saved, device = group.broadcast(lambda: open_model(path)), str(group.device(config.trainer.accelerator))
    with checked_consistency(path):
        teacher, scorer = (Tagger(engine_of(saved, device, caches=caches)) for caches in (False, True))
    if missing := sorted(set(splits.labels) - set(teacher.labels)):
        cause = f"this teacher has no label {missing[0]}, so it would teach that there is none"
        raise NerlabError(f"{cause}. Match the labels with data.rename, or leave teacher out.", Place(str(path)))
    if extra := sorted(set(teacher.labels) - set(splits.labels)):
        log.warning(f"the teacher's labels that train lacks are left out: {', '.join(extra)}")
    log.info(f"Labelling {len(raw):,} lines with {path} (once; it resumes if stopped)")
    digest = hashlib.sha256(b"".join(saved.files[name] for name in sorted(saved.files))).hexdigest()
    chunks = [raw[start : start + _CHUNK] for start in range(0, len(raw), _CHUNK)]
    own = tracked(chunks[group.rank :: group.size], "Labelling")
    shares = group.gather([_spans(teacher, digest, chunk) for chunk in own])
    for number, chunk in enumerate(chunks):
        for document, rows in zip(chunk, shares[number % group.size][number // group.size], strict=True):
            entities = [Span(*row[:3]) for row in rows if row[2] not in extra]
            splits.silver.append(Document(document.text, entities, document.tokens, place=document.place))
    gold, silver = (sum(len(document.text) for document in documents) for documents in (splits.train, raw))
    splits.repeats = max(1, round(_GOLD_SHARE / (1 - _GOLD_SHARE) * silver / gold))
    scores = {name: scores_of(scorer, getattr(splits, name), extra, group) for name in ("dev", "test")}
    return {"model": teacher.spec.model, "characters_per_second": speed(teacher, splits.dev)} | scores
