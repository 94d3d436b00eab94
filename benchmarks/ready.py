"""The ready model: beside the release before it was compiled, beside CRFsuite, and beside the processor's own bound."""

import compileall
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

import numba
import numpy as np

import nerlab
from benchmarks.context import SCRATCH, news_model, news_texts, release
from benchmarks.taggers import f1
from benchmarks.timing import Row, race, ratio_row
from benchmarks.turns import Side, in_turns
from nerlab.inference.engines.on_onnx import Session
from nerlab.kernels.tagging.layout import Product
from nerlab.kernels.tagging.products import INSTRUCTIONS, multiply

_EARLIER = "5e229a1"
_ROWS = 24  # of one product, in the bound


def _run(*arguments: str, **environment: str) -> None:
    subprocess.run([sys.executable, *arguments], env=os.environ | environment, capture_output=True, check=True)


def _first_result(**environment: str) -> None:
    _run("-m", "nerlab", "predict", "zh", "--text", "李明在北京的腾讯公司工作", **environment)


def _with_empty_caches() -> None:
    with TemporaryDirectory() as folder:
        _first_result(XDG_CACHE_HOME=folder, NUMBA_CACHE_DIR=folder)


def start() -> Iterator[Row]:
    compileall.compile_dir(nerlab.__path__[0], quiet=1)  # as pip has done for torch, and does for a wheel of ours
    importing = partial(_run, "-c", "import torch")
    yield race("nerlab predict zh --text, every cache empty", "import torch", _with_empty_caches, importing, 3)
    yield race("the same, again", "import torch", _first_result, importing, 5)


def ready() -> Iterator[Row]:
    """Times are for 100,000 characters."""
    texts = news_texts()["long sentences"]
    with Side("ours", "zh") as compiling:  # so that the compiler's memory is not counted below
        compiling.spans(texts[:200])
    with (
        Side("ours", "zh") as one,
        Side("ours", "zh", 2) as two,
        Side("ours", "zh", release=release(_EARLIER)) as earlier,
        Side("crfsuite", news_model()) as peer,
    ):
        ours, on_two, before, theirs = in_turns([one, two, earlier, peer], texts[:-1200])
        yield ratio_row(f"zh in bulk, {INSTRUCTIONS}", f"nerlab {_EARLIER}", list(zip(ours, before, strict=True)))
        yield ratio_row("zh in bulk", "python-crfsuite", list(zip(ours, theirs, strict=True)))
        yield ratio_row("zh in bulk, two threads", "one thread", list(zip(on_two, ours, strict=True)))
        pairs = zip(*in_turns([one, earlier], texts[-1200:], "seconds, one by one"), strict=True)
        yield ratio_row("zh, one sentence to a call", f"nerlab {_EARLIER}", list(pairs))
        sizes = (f"{side.ask('megabytes'):.0f} MB" for side in (one, earlier))
        yield Row("zh, peak memory", f"nerlab {_EARLIER}", next(sizes), next(sizes), "")
    narrow, wide = (nerlab.load("zh", precision=name).predict(texts[:4000]) for name in ("int8", "float32"))
    shared = f1(*([[span.key for span in document.entities] for document in side] for side in (narrow, wide)))
    yield Row("zh, spans shared by 8 bits", "float32", "", "", f"{shared:.1%}")


@numba.njit
def _multiply_again(operands: np.ndarray, product: Product, out: np.ndarray, times: int) -> None:
    for _ in range(times):
        multiply(operands, product, 0, out)


def limit() -> Iterator[Row]:
    """The peer does only the model's 8-bit multiplications, on operands that stay in the cache."""
    texts = news_texts()["long sentences"][:2000]
    tagger = nerlab.load("zh", threads=1)
    network = tagger.recogniser.engine.model.network  # type: ignore[attr-defined]
    encoded = tagger.spec.featuriser.encode(
        [each for text in texts for each in tagger.spec.sentences(nerlab.Document(text))]
    )
    by_word = network.word.panels.size + network.link.panels.size
    count = network.char.panels.size * int(encoded.lengths.sum()) + by_word * len(encoded.lists["edges"])
    operands = np.zeros((_ROWS, 4 * network.char.panels.shape[2]), np.int8)
    out = np.empty((_ROWS, 2 * network.char.scales.size), np.float32)
    bound = partial(_multiply_again, operands, network.char, out, count // (_ROWS * network.char.panels[0].size))
    work = f"zh, whose matrices take {count / 1e9:.0f} billion multiplications"
    yield race(work, f"those alone, {INSTRUCTIONS}", partial(tagger.predict, texts), bound)


def onnx() -> Iterator[Row]:
    texts = sorted(news_texts()["long sentences"][:640], key=len)
    folder = nerlab.load(nerlab.export("zh", SCRATCH / "zh-onnx", "onnx"), threads=1)
    session = Session(nerlab.export("zh", SCRATCH / "zh.onnx", "onnx-file").read_bytes(), threads=1)

    def from_the_file() -> None:
        for first in range(0, len(texts), 64):
            batch = np.array(texts[first : first + 64])
            session.run(None, {"codes": batch.view(np.int32).reshape(len(batch), -1)})

    yield race(
        "zh as one ONNX file, in batches of 64", "its ONNX folder", from_the_file, partial(folder.predict, texts), 3
    )
