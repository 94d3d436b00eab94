"""Drawing parts of the training documents. No draw depends on a run's seed, so that runs compare."""

import hashlib
import random

from nerlab.corpus.splits.silver import plain
from nerlab.corpus.text.document import Document
from nerlab.errors import Location, NerlabError, log

Documents = list[Document]


def _parted(documents: Documents, is_held: list[bool]) -> tuple[Documents, Documents]:
    kept = [document for document, held in zip(documents, is_held, strict=True) if not held]
    return kept, [document for document, held in zip(documents, is_held, strict=True) if held]


def hold_out(documents: Documents, share: float, place: Location | None) -> tuple[Documents, Documents]:
    """The documents that are left, and those that are held out."""
    if len(documents) < 2:
        raise NerlabError("one sentence is too few to hold some out. Add more, or give data.dev=FILE.", place)
    count = min(max(1, round(share * len(documents))), len(documents) - 1)
    held = set(random.Random(0).sample(range(len(documents)), count))
    log.info(f"No dev file: holding out {count:,} of {len(documents):,} training sentences (data.dev=FILE gives one)")
    return _parted(documents, [number in held for number in range(len(documents))])


def hold_out_fold(documents: Documents, folds: int, fold: int) -> tuple[Documents, Documents]:
    """The other folds, and this one. Copies of a sentence lie in one fold."""
    keys = [hashlib.sha256(ascii(plain(document.text)).encode()).digest() for document in documents]
    distinct = sorted(set(keys))
    if not 2 <= folds <= len(distinct):
        raise NerlabError(f"data.folds must be from 2 to {len(distinct):,}, the number of distinct sentences.")
    if fold > folds:
        raise NerlabError(f"data.fold must be from 1 to {folds}, not {fold}.")
    held = set(distinct[fold - 1 :: folds])
    train, dev = _parted(documents, [key in held for key in keys])
    log.info(f"Fold {fold} of {folds} serves as dev: {len(dev):,} of {len(documents):,} training sentences")
    return train, dev


def are_copies(documents: Documents) -> bool:
    """Whether they are all one text, so that none can be held out."""
    return bool(documents) and all(plain(document.text) == plain(documents[0].text) for document in documents)


def without_copies(documents: Documents, held_out: Documents) -> Documents:
    """Return the documents whose text is not among those that are held out."""
    held = {plain(document.text) for document in held_out} - {""}
    return [document for document in documents if plain(document.text) not in held] if held else documents


def sample(documents: Documents, share: float) -> Documents:
    """So much of the documents, in their order. A larger share holds every smaller one."""
    if share == 1:
        return documents
    order = list(range(len(documents)))
    random.Random(0).shuffle(order)
    return [documents[number] for number in sorted(order[: max(1, round(share * len(order)))])]
