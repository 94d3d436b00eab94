"""A model on raw text, on one long line, and its calibration: python -m benchmarks.quality MODEL TEST_FILE"""

import sys
from itertools import accumulate

import numpy as np

import nerlab
from nerlab.corpus.reading import read_corpus
from nerlab.scoring.counts import Counts, span_pairs


def main(model: str, path: str) -> None:
    tagger, gold = nerlab.load(model), read_corpus(path).documents
    texts = [document.text for document in gold]
    origins = accumulate(map(len, texts), initial=0)
    spans = [
        nerlab.Span(s.start + n, s.end + n, s.label) for d, n in zip(gold, origins, strict=False) for s in d.entities
    ]
    predicted, joined = tagger.predict(texts), [nerlab.Document("".join(texts), spans)]
    for name, sides in (("raw lines", (gold, predicted)), ("joined into one line", (joined, tagger.predict(joined)))):
        print(f"F1 on {name}: {100 * Counts.of(span_pairs(*sides)).scores()['f1']:.2f}")

    pairs = zip(gold, predicted, strict=True)
    confidence, right = np.array([(span.confidence, span in a.entities) for a, b in pairs for span in b.entities]).T
    error = np.abs(np.bincount((10 * confidence).astype(int).clip(max=9), confidence - right)).sum() / len(right)
    print(f"expected calibration error, in ten bins: {error:.3f}")
    for low, high in ((0, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1.01)):
        inside = (low <= confidence) & (confidence < high)
        means = confidence[inside].mean(), right[inside].mean()
        print(f"from {low}: {inside.sum()} spans, confidence {means[0]:.3f}, right {means[1]:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
