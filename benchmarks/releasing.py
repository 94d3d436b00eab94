"""How well the steps of a release keep their promises.

python -m benchmarks.releasing thresholds MODEL CORPUS     over random halvings of its dev and test sets together
python -m benchmarks.releasing unsure SMALL LARGE CORPUS   a fifth of its test set goes to the larger model
"""

import sys

import numpy as np

import nerlab
from nerlab.corpus.splits.parts import labels_of
from nerlab.scoring.counts import Counts, span_pairs
from nerlab.scoring.thresholds import choose_all

_HALVINGS = 200
_PRECISIONS = (0.9, 0.95)


def thresholds(model: str, corpus: str) -> None:
    splits = nerlab.NERDataModule(corpus).read()
    gold = splits.dev + splits.test
    tagger = nerlab.load(model)
    predicted = tagger.predict(gold)
    pairs = list(span_pairs(gold, predicted))
    chance = np.random.default_rng(0)
    for precision in _PRECISIONS:
        held = []
        for _ in range(_HALVINGS):
            one, other = np.array_split(chance.permutation(len(gold)), 2)
            choices = choose_all([predicted[n] for n in one], [pairs[n] for n in one], tagger.labels, precision)
            spans = [(span, span.key in pairs[n][0]) for n in other for span in predicted[n].entities]
            for label, choice in choices.items():
                if choice.threshold is not None:
                    judged = ((span.confidence or 0, is_right) for span, is_right in spans if span.label == label)
                    kept = [is_right for confidence, is_right in judged if confidence >= choice.threshold]
                    held.append(sum(kept) >= precision * len(kept))
        print(f"{corpus}, precision {precision}: {np.mean(held):.1%} of {len(held)} thresholds held")


def unsure(small: str, large: str, corpus: str) -> None:
    gold = nerlab.NERDataModule(corpus).read().test
    texts = [document.text for document in gold]
    taggers = nerlab.load(small), nerlab.load(small, unsure_to=large, unsure_share=0.2), nerlab.load(large)
    found = (side.predict(texts, labels=sorted(labels_of(gold))) for side in taggers)
    low, both, high = (100 * Counts.of(span_pairs(gold, predicted)).scores()["f1"] for predicted in found)
    print(f"small {low:.2f}, together {both:.2f}, large {high:.2f}: {(both - low) / (high - low):.0%} of the gap")


if __name__ == "__main__":
    (thresholds if sys.argv[1] == "thresholds" else unsure)(*sys.argv[2:])
