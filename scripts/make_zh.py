"""Make the ready model: NERLAB_DATA=CORPORA python scripts/make_zh.py WORK

CORPORA holds uner_zh, weibo, raw_zh and wiki_zh; docs/ready-model.md says where they come from. WORK keeps each step's
result, so the script resumes if it is stopped. The model goes to nerlab/ready/zh. Its card there is written by hand,
and is kept: bring its figures up to date with scripts/score_zh.py.
"""

import argparse
import os
from pathlib import Path

from zh_data import ranked_sentences, write_gold

import nerlab
from nerlab.files import write_text
from nerlab.inference.store.saved import CARD, open_model, write_folder

READY = Path(__file__).parents[1] / "nerlab" / "ready" / "zh"
SENTENCES = 140_000  # of about 195,000; the teacher labels these in an hour on one core with bfloat16
TERMS = {
    "uner_zh": "Chinese Wikipedia: Universal NER, Mayhew et al. 2024; CC BY-SA 4.0",
    "weibo": "Chinese social media: Peng and Dredze 2015, revised by He and Sun 2016; CC BY-SA 3.0",
    "raw text": "Chinese Wikipedia's contributors, and the news of NTREX, Federmann et al. 2022; CC BY-SA 4.0",
}


def trained(work: Path, name: str, *overrides: str) -> Path:
    gold = ["data=files", f"data.train={work}/train.jsonl", f"data.dev={work}/dev.jsonl"]
    if not (work / name / "metrics.json").exists():
        nerlab.train(*gold, *overrides, f"run_dir={work / name}")
    return work / name


def raw_text(work: Path, held_out: list[str], count: int) -> Path:
    """The sentences that have most to teach a plain lattice."""
    path = work / "raw.txt"
    if not path.exists():
        ranker = nerlab.load(trained(work, "ranker", "model=lattice_lstm", "trainer.max_epochs=5"))
        sentences = ranked_sentences(Path(os.environ["NERLAB_DATA"]), held_out, ranker)
        write_text(path, "".join(f"{sentence}\n" for sentence in sentences[:count]))
    return path


def publish(base: Path, work: Path) -> None:
    """With the terms of its data, which every model that starts from it passes on."""
    saved = open_model(base)
    saved.about["data"]["terms"] = TERMS
    write_folder(work / "credited", saved, {})
    card = (READY / CARD).read_text("utf-8") if (READY / CARD).exists() else None
    nerlab.export(work / "credited", READY, compact=True, dev=work / "dev.jsonl")
    if card:
        write_text(READY / CARD, card)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--sentences", type=int, default=SENTENCES, help="how many raw ones the teacher labels")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    work.mkdir(parents=True, exist_ok=True)
    raw = raw_text(work, write_gold(work), arguments.sentences)
    teacher = trained(work, "teacher", "experiment=teacher")
    publish(trained(work, "base", "experiment=base", f"data.unlabelled={raw}", f"teacher={teacher}"), work)


if __name__ == "__main__":
    main()
