"""The figures of the ready models' cards: NERLAB_DATA=CORPORA python scripts/score_zh.py [MODEL …] [--split dev]"""

import argparse

import opencc
from zh_data import labelled_corpora

import nerlab
from nerlab.corpus.splits.parts import labels_of
from nerlab.scoring.counts import Counts, span_pairs

COLUMNS = ("precision", "recall", "f1")


def corpora(split: str) -> dict[str, list[nerlab.Document]]:
    labelled = labelled_corpora()
    uner = getattr(labelled["uner"], split)
    convert = opencc.OpenCC("s2t").convert
    return {
        "UNER": uner,
        "UNER, made Traditional": [nerlab.Document(convert(document.text), document.entities) for document in uner],
        "MSRA, every third sentence": getattr(nerlab.NERDataModule("msra").read(), split)[::3],
        "Weibo, named entities": getattr(labelled["weibo"], split),
        "model-labelled dev set": labelled["genres"].dev,
    }


def show(tagger: nerlab.Tagger, named: dict[str, list[nerlab.Document]]) -> None:
    """A label that a corpus does not have is not scored on it."""
    print("| corpus | precision | recall | F1 | recall of PER |\n|---|---|---|---|---|")
    for name, gold in named.items():
        predicted = tagger.predict([document.text for document in gold])
        scores = Counts.of(span_pairs(gold, predicted, set(tagger.labels) - labels_of(gold))).scores()
        figures = [*(scores[column] for column in COLUMNS), scores["per_type"]["PER"]["recall"]]
        print(f"| {name} | " + " | ".join(f"{100 * figure:.1f}" for figure in figures) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=["zh"])
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    arguments = parser.parse_args()
    named = corpora(arguments.split)
    for model in arguments.models:
        print(f"\n{model}\n")
        show(nerlab.load(model), named)


if __name__ == "__main__":
    main()
