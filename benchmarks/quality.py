"""A model on raw text, with its lines joined, and its calibration: python -m benchmarks.quality MODEL TEST_FILE"""

import sys
from itertools import accumulate

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.scoring.calibration import calibration_error, outcomes
from nerlab.scoring.counts import Counts, span_pairs


def _joined(documents: list[nerlab.Document]) -> nerlab.Document:
    origins = accumulate((len(document.text) for document in documents), initial=0)
    spans = [(span, origin) for document, origin in zip(documents, origins, strict=False) for span in document.entities]
    text = "".join(document.text for document in documents)
    return nerlab.Document(text, [nerlab.Span(s.start + n, s.end + n, s.label) for s, n in spans])


def main(model: str, path: str) -> None:
    tagger = nerlab.load(model)
    gold = read_corpus(path).documents
    for count in (1, 3, len(gold)):
        lines = [_joined(gold[start : start + count]) for start in range(0, len(gold), count)]
        print(
            f"F1 with {count} to a line: {100 * Counts.of(span_pairs(lines, tagger.predict(lines))).scores()['f1']:.2f}"
        )

    predicted = tagger.predict(document.text for document in gold)
    confidence, right = outcomes(predicted, span_pairs(gold, predicted))
    print(f"expected calibration error, in ten bins: {calibration_error(confidence, right):.3f}")
    for low, high in ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.01)):
        inside = (low <= confidence) & (confidence < high)
        means = confidence[inside].mean(), right[inside].mean()
        print(f"from {low}: {inside.sum()} spans, confidence {means[0]:.3f}, right {means[1]:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
