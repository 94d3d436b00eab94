"""The figures of the ready model's card: NERLAB_DATA=CORPORA python scripts/score_zh.py [MODEL] [--split dev]"""

import argparse

import opencc
from zh_data import WEIBO

import nerlab
from nerlab.scoring.counts import Counts, span_pairs

COLUMNS = ("precision", "recall", "f1")


def corpora(split: str) -> dict[str, list[nerlab.Document]]:
    uner = getattr(nerlab.NERDataModule("uner_zh").read(), split)
    convert = opencc.OpenCC("s2t").convert
    return {
        "UNER": uner,
        "UNER, made Traditional": [nerlab.Document(convert(document.text), document.entities) for document in uner],
        "MSRA, every third sentence": getattr(nerlab.NERDataModule("msra").read(), split)[::3],
        "Weibo, named entities": getattr(nerlab.NERDataModule("weibo", **WEIBO).read(), split),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="zh")
    parser.add_argument("--split", default="test", choices=["dev", "test"])
    arguments = parser.parse_args()
    tagger = nerlab.load(arguments.model)
    print("| corpus | precision | recall | F1 | recall of PER |\n|---|---|---|---|---|")
    for name, gold in corpora(arguments.split).items():
        scores = Counts.of(span_pairs(gold, tagger.predict([document.text for document in gold]))).scores()
        figures = [*(scores[column] for column in COLUMNS), scores["per_type"]["PER"]["recall"]]
        print(f"| {name} | " + " | ".join(f"{100 * figure:.1f}" for figure in figures) + " |")


if __name__ == "__main__":
    main()
