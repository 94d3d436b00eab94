"""A small model in a quarter of its size: its large tables quantised, and its products in 8 bits."""

from dataclasses import replace
from typing import Any

import numpy as np

from nerlab.features.spec import LEXICON, LEXICON_REFERENCE, VECTORS, ModelSpec
from nerlab.inference.store.saved import PRECISION, WEIGHTS
from nerlab.inference.tagging.loading import needs_no_torch
from nerlab.lexicon.installed import reference_to
from nerlab.lexicon.quantised import Quantised, dump_arrays, load_arrays

_LEAST_ROWS = 1000  # of a table that is worth quantising
_LARGE = ("bigrams", "words")  # whose rows are many, and each seldom used; the others keep eight bits


def _quantised(name: str, array: Any) -> Any:
    is_table = isinstance(array, np.ndarray) and array.ndim == 2 and array.dtype.kind == "f"
    if not is_table or len(array) < _LEAST_ROWS:
        return array
    is_large = any(kind in name for kind in _LARGE) and "ngrams" not in name
    return Quantised.of(array, 4 if is_large else 8)


def _is_embedding(key: str) -> bool:
    return key.endswith(".weight") and key.split(".")[-2] in ("units", *_LARGE)


def compacted(files: dict[str, bytes], spec: ModelSpec) -> dict[str, bytes]:
    files = files | ({PRECISION: b'"int8"'} if needs_no_torch(spec) else {})
    weights = load_arrays(files[WEIGHTS])
    files[WEIGHTS] = dump_arrays(
        {key: _quantised(key, weight) if _is_embedding(key) else weight for key, weight in weights.items()}
    )
    for name in [name for name in files if name.endswith(VECTORS)]:
        files[name] = dump_arrays({key: _quantised(name, array) for key, array in load_arrays(files[name]).items()})
    if LEXICON in files and spec.settings.get("lexicon") == "jieba":
        reference = reference_to(files[LEXICON], spec.splitter.simplify)
        files |= {LEXICON_REFERENCE: reference} if reference else {}
    if LEXICON_REFERENCE in files:
        files.pop(LEXICON, None)
    return files


def expanded(files: dict[str, bytes], spec: ModelSpec) -> dict[str, bytes]:
    """Return the files as another language can read them: with plain vectors, and with the lexicon itself."""
    files = {name: data for name, data in files.items() if name not in (LEXICON_REFERENCE, PRECISION)}
    for name, vectors in spec.featuriser.vectors.items():
        files[name + VECTORS] = replace(vectors, matrix=np.asarray(vectors.matrix)).dumps()
    if spec.featuriser.lexicon is not None:
        files[LEXICON] = spec.featuriser.lexicon.dumps().encode(errors="backslashreplace")
    return files
