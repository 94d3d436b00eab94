"""How time and memory grow, each in a process of its own, on text and words made by shuffling Resume's."""

import json
import random
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.context import SCRATCH, prepared
from benchmarks.timing import Row, duration

# The run on the sample comes first, so that loading libraries and kernels is not timed.
_RUN = """
import re, sys, time, nerlab
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
same = "model=lattice_lstm", "trainer.max_epochs=1", "model.hidden_size=32"
nerlab.train(*same, "model.lexicon=" + sys.argv[1])
start = time.perf_counter()
nerlab.train(*same, *sys.argv[2:])
print(time.perf_counter() - start, peak())
"""


def _files(sentences: int, length: int, words: int) -> list[Path]:
    """A tenth of the characters are swapped at random, so that new bigrams keep coming, as they do in real text."""
    chance = random.Random(0)
    documents = prepared("experiment=benchmark", "model=bilstm_crf")[0].train
    characters = [chr(code) for code in range(0x4E00, 0x4E00 + 5000)]
    pool = [document for document in documents if len(document.text) >= 30]
    paths = [SCRATCH / name for name in ("dev.jsonl", "train.jsonl", "words.txt")]
    for path, count in zip(paths, (20, sentences), strict=False):
        with path.open("w", encoding="utf-8") as file:
            for _ in range(count):
                parts = chance.choices(pool, k=length // 30)
                text = list("".join(part.text[:30] for part in parts))
                for place in chance.sample(range(length), length // 10):
                    text[place] = chance.choice(characters)
                spans = [
                    (30 * n + s.start, 30 * n + s.end, s.label)
                    for n, d in enumerate(parts)
                    for s in d.entities
                    if s.end <= 30
                ]
                print(json.dumps({"text": "".join(text), "label": spans}, ensure_ascii=False), file=file)
    real = sorted(
        {d.text[n : n + size] for d in documents[:300] for size in (2, 4) for n in range(0, len(d.text) - size, 3)}
    )
    made = ("".join(chance.choices(characters, k=chance.randint(2, 5))) for _ in range(words - len(real)))
    paths[2].write_text("\n".join([*real, *made]), "utf-8")
    return paths


def _cost(sentences: int, length: int, words: int) -> list[float]:
    dev, train, lexicon = _files(sentences, length, words)
    (few := SCRATCH / "few.txt").write_text("北京\n", "utf-8")
    overrides = [
        "data=files",
        f"data.train={train}",
        f"data.dev={dev}",
        f"model.lexicon={lexicon}",
        "data.max_length=9999",
    ]
    done = subprocess.run([sys.executable, "-c", _RUN, few, *overrides], cwd=SCRATCH, capture_output=True, check=True)
    return list(map(float, done.stdout.split()))


def scale() -> Iterator[Row]:
    base = (4000, 30, 70_000)
    time, peak = _cost(*base)
    for n, name in enumerate(("corpus", "sentence length", "lexicon")):
        longer, higher = _cost(*(size * (10 if m == n else 1) for m, size in enumerate(base)))
        sides = f"{duration(longer)}, {higher:,.0f} MB", f"{duration(time)}, {peak:,.0f} MB"
        growth = f"{longer / time:.1f}× the time, {higher / peak:.1f}× the memory"
        yield Row(
            f"a one-epoch lattice run, ten times the {name}",
            "itself",
            *sides,
            growth,
        )


def large() -> Iterator[Row]:
    time, peak = _cost(500_000, 30, 700_000)
    yield Row("500,000 sentences and 700,000 words", "", f"{duration(time)}, {peak:,.0f} MB", "", "")
