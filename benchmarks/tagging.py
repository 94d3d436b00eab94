"""Raw text to spans: against python-crfsuite, and as a bundle against ONNX."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import torch

import nerlab
from benchmarks.context import NEURAL, SCRATCH, news_model, news_texts, prepared, trained
from benchmarks.taggers import f1
from benchmarks.timing import Row, duration, race, ratio_row
from benchmarks.turns import Side, in_turns
from nerlab.inference.engines.on_torch import build_network
from nerlab.inference.store.saved import WEIGHTS, open_model
from nerlab.scoring.counts import Counts, span_pairs

_RECIPES = ("model=lattice_lstm", "model=bilstm_crf", "experiment=fast", "experiment=accurate")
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
    """One thread against CRFsuite's one, and then two threads against one."""
    for recipe in _RECIPES:
        model = news_model(recipe)
        with Side("ours", model) as one, Side("ours", model, 2) as two, Side("crfsuite", news_model()) as peer:
            for kind, texts in news_texts().items():
                assert f1(one.spans(texts), peer.spans(texts)) > 0.3
                on_one, on_two, theirs = in_turns([one, two, peer], texts)
                yield ratio_row(f"{recipe}, {kind}", "python-crfsuite", list(zip(on_one, theirs, strict=True)))
                yield ratio_row(f"{recipe}, {kind}, two threads", "one thread", list(zip(on_two, on_one, strict=True)))


def _multiplications(tagger: nerlab.Tagger, texts: list[str]) -> int:
    """Of the encoder's and the head's matrices, as the equations have them, with nothing folded."""
    sentences = [sentence for text in texts for sentence in tagger.spec.sentences(nerlab.Document(text))]
    encoded = tagger.spec.featuriser.encode(sentences)
    network = build_network(tagger.spec, open_model(trained(tagger.spec.model).path).files[WEIGHTS])
    sizes = {
        name: w.numel() for name, w in network.named_parameters() if ".lstm." in name or name == "head.linear.weight"
    }
    by_word = sum(size for name, size in sizes.items() if name.endswith(("word_weight", "link_weight")))
    return (sum(sizes.values()) - by_word) * int(encoded.lengths.sum()) + by_word * len(encoded.lists.get("edges", ()))


def limit() -> Iterator[Row]:
    """The peer is one large matrix product with as many multiplications as the model has."""
    texts = _texts()
    right = torch.randn(1024, 1024)
    for model in NEURAL:
        tagger = nerlab.load(trained(model), threads=torch.get_num_threads())
        count = _multiplications(tagger, texts)
        left, out = torch.randn(2, count // right.numel(), 1024)
        work = f"raw text to spans, {model}, whose matrices take {count / 1e9:.1f} billion multiplications"
        yield race(
            work, "as many in one torch.mm", partial(tagger.predict, texts), partial(torch.mm, left, right, out=out)
        )


def python(*arguments: str, given: str = "") -> str:
    return subprocess.run([sys.executable, *arguments], input=given, capture_output=True, text=True, check=True).stdout


def ready() -> Iterator[Row]:
    first = partial(python, "-m", "nerlab", "predict", "zh", "--text", "李明在北京的腾讯公司工作")
    yield race("cold start to the first result, zh", "import torch", first, partial(python, "-c", "import torch"), 5)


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
