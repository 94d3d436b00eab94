"""Raw text to spans: against python-crfsuite, and as a bundle against ONNX."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import nerlab
from benchmarks.context import NEURAL, SCRATCH, news_model, news_texts, prepared, trained
from benchmarks.taggers import f1
from benchmarks.timing import Row, duration, race, ratio_row
from benchmarks.turns import Side, in_turns
from nerlab.scoring.counts import Counts, span_pairs

_RECIPES = ("model=lattice_lstm", "model=bilstm_crf", "experiment=fast")
_PROBE = """
import json, re, statistics, sys, time, nerlab
tagger, texts = nerlab.load(sys.argv[1]), json.load(sys.stdin)
def timed(batch):
    start = time.perf_counter(); tagger.predict(batch); return time.perf_counter() - start
latency = statistics.median(timed([text]) for text in texts[:300])
whole = statistics.median(timed(texts) for _ in range(3))
print(latency, sum(map(len, texts)) / whole, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _texts() -> list[str]:
    splits = prepared("experiment=benchmark", "model=bilstm_crf")[0]
    return [document.text for document in (*splits.test, *splits.dev)]


def tagging() -> Iterator[Row]:
    """On one thread. Times are for 100,000 characters."""
    for recipe in _RECIPES:
        model = news_model(recipe)
        with Side("ours", model) as wide, Side("ours_int8", model) as narrow, Side("crfsuite", news_model()) as peer:
            for kind, texts in news_texts().items():
                *ours, theirs = in_turns([wide, narrow, peer], texts)
                assert f1(narrow.spans(texts[:500]), peer.spans(texts[:500])) > 0.3
                for precision, times in zip(("float32", "8 bits"), ours, strict=True):
                    yield ratio_row(
                        f"{recipe}, {precision}, {kind}", "python-crfsuite", list(zip(times, theirs, strict=True))
                    )


def python(*arguments: str, given: str = "") -> str:
    return subprocess.run([sys.executable, *arguments], input=given, capture_output=True, text=True, check=True).stdout


def formats() -> Iterator[Row]:
    test = prepared("experiment=benchmark", "model=bilstm_crf")[0].test
    for model in NEURAL:
        for kind in ("bundle", "onnx"):
            folder = nerlab.export(trained(model), SCRATCH / f"{model}-{kind}", kind)
            first = partial(python, "-m", "nerlab", "predict", str(folder), "--text", "南京市长江大桥")
            bare = partial(python, "-c", "import torch")
            yield race(f"cold start to the first result, {model}, {kind}", "import torch", first, bare, rounds=3)
            latency, speed, peak = map(float, python("-c", _PROBE, str(folder), given=json.dumps(_texts())).split())
            figures = f"{duration(latency)} a sentence; {speed:,.0f} characters/s; {peak / 1024:.0f} MB"
            yield Row(f"latency, throughput and memory, {model}, {kind}", "", figures, "", "")
        bundle, onnx = (nerlab.load(SCRATCH / f"{model}-{kind}").predict(test) for kind in ("bundle", "onnx"))
        assert Counts.of(span_pairs(bundle, onnx)).scores()["f1"] == 1, "ONNX and the bundle found different spans"


def nested() -> Iterator[Row]:
    """The long line has no mark at which to be cut."""
    recipe = "data=cmeee", "trainer.max_epochs=1", "test=false"
    flat, deep = (nerlab.load(trained("lattice_lstm", *recipe, f"head={head}")) for head in ("crf", "nested"))
    texts = [document.text for document in nerlab.NERDataModule("cmeee").read().dev]
    assert any(a.overlaps(b) for document in deep.predict(texts) for a, b in pairwise(document.entities))
    work = "raw text to spans on CMeEE, head=nested"
    yield race(work, "the flat head", partial(deep.predict, texts), partial(flat.predict, texts))
    line = "，".join(re.findall(r"\w+", "".join(texts)))
    long, short = (partial(deep.predict, [line[:size]]) for size in (1900, 190))
    yield race("head=nested, a line of 1,900 characters", "a line of 190", long, short)
