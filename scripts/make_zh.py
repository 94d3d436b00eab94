"""Make the ready models: NERLAB_DATA=CORPORA python scripts/make_zh.py WORK

CORPORA holds uner_zh, weibo, model_labelled_zh, genres_zh, raw_zh and wiki_zh; docs/ready-model.md says where they come
from. WORK keeps each step's result, so the script resumes if it is stopped. The steps are:

1. the teacher, which is zh-large, from the labelled sentences;
2. a base, from those and the teacher's labels on much of Wikipedia, unless --base names one;
3. zh, from the base and the teacher's labels on text of many genres.

The models go to nerlab/ready. Their cards there are kept: bring the figures up to date with scripts/score_zh.py.
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path

from zh_data import WRITTEN, RawText, as_file, most_doubted, write_labelled

import nerlab
from nerlab.features.spec import ModelSpec
from nerlab.files import write_text
from nerlab.inference.export.contents import for_export
from nerlab.inference.store.card import papers
from nerlab.inference.store.saved import STEPS, Saved, open_model, write_folder

READY = Path(__file__).parents[1] / "nerlab" / "ready"
BASE_CHARACTERS = 5_000_000  # of Wikipedia, for the base
WIKIPEDIA_CHARACTERS = 400_000  # and for zh, so that it does not forget
GENRE_CHARACTERS = 25_000  # of each other genre
CANDIDATES = 8  # times as many characters as are wanted, among which the most doubted are chosen
TEACHER = ("experiment=teacher", "trainer.max_epochs=14", "model.transformer_precision=int8")
STUDENT = ("experiment=pretrained", "model.dropout=0.25", "model.min_count=4", "trainer.max_epochs=6")
FURTHER = ["PRODUCT", "WORK"]  # which redaction leaves in sight, and which are not scored on a corpus that lacks them
CARRIED = {"consistent": True, "not_personal": FURTHER}
LABELLED = {
    "uner_zh": "Chinese Wikipedia: Universal NER, Mayhew et al. 2024; CC BY-SA 4.0",
    "weibo": "Chinese social media: Peng and Dredze 2015, revised by He and Sun 2016; CC BY-SA 3.0",
    "model-labelled sentences": "Text of many genres, part of it written by a model, from the sources that the card of "
    "nerlab's zh lists; CC BY-SA 4.0",
}
RAW = {
    "raw text": "Chinese Wikipedia's contributors, in part by way of CMRC 2018, DRCD, XQuAD, Common Voice and g2pM; "
    "the news of NTREX, Federmann et al. 2022; and the other sources that the card of nerlab's zh lists; CC BY-SA 4.0"
}


def listed(*files: Path) -> str:
    return "[" + ",".join(map(str, files)) + "]"


def trained(work: Path, name: str, *overrides: str) -> Path:
    labelled = [f"data.{split}={listed(*sorted((work / split).glob('*.jsonl')))}" for split in ("train", "dev")]
    if not (work / name / "metrics.json").exists():
        nerlab.train(*overrides, "data=files", *labelled, "data.partial=true", f"run_dir={work / name}")
    return work / name


def raw_file(path: Path, sentences: Callable[[], list[str]]) -> Path:
    if not path.exists():
        write_text(path, as_file(sentences()))
    return path


def made_base(work: Path, raw: RawText, teacher: Path) -> Path:
    def wikipedia() -> list[str]:
        ranker = nerlab.load(trained(work, "ranker", "model=lattice_lstm", "trainer.max_epochs=5"))
        return raw.news() + most_doubted(ranker, raw.wikipedia(), BASE_CHARACTERS)

    text = raw_file(work / "wikipedia.txt", wikipedia)
    return trained(work, "base", "experiment=base", f"data.unlabelled={text}", f"teacher={teacher}")


def mixed_text(raw: RawText, base: Path) -> list[str]:
    ranker = nerlab.load(base)

    def chosen(sentences: list[str], characters: int) -> list[str]:
        step = max(sum(map(len, sentences)) // (CANDIDATES * characters), 1)
        return most_doubted(ranker, sentences[::step], characters)

    genres = [sentence for genre in raw.genres() for sentence in chosen(genre, GENRE_CHARACTERS)]
    return raw.news() + genres + chosen(raw.wikipedia(), WIKIPEDIA_CHARACTERS)


def credited(run: Path, terms: dict[str, str]) -> Saved:
    """Return a run's model with its steps, and the terms of its data, which every model that starts from it keeps."""
    saved = open_model(run)
    config = json.loads(saved.files["config.json"])
    config["settings"]["transformer_precision"] = "auto"
    files = saved.files | {STEPS: json.dumps(CARRIED).encode(), "config.json": json.dumps(config, indent=2).encode()}
    about = {key: value for key, value in saved.about.items() if key != "base"}
    return Saved(files, about | {"data": about["data"] | {"terms": terms, "inherited_labels": FURTHER}})


def publish_teacher(teacher: Path) -> None:
    """Unlike an export, it names its frozen encoder and does not hold it."""
    saved = credited(teacher, LABELLED)
    spec = ModelSpec.from_files(saved.files)
    saved = for_export(saved, spec)
    write_folder(READY / "zh-large", saved, papers(spec, saved))


def publish_student(student: Path, work: Path) -> None:
    write_folder(work / "credited", credited(student, LABELLED | RAW), {})
    nerlab.export(work / "credited", READY / "zh", compact=True, dev=work / "dev" / "genres.jsonl")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--base", type=Path, help="an earlier base to go on from, which saves the longest step")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    raw = RawText(write_labelled(work))
    teacher = trained(work, "teacher", *TEACHER)
    base = arguments.base or made_base(work, raw, teacher)
    texts = listed(raw_file(work / "mixed.txt", lambda: mixed_text(raw, base)), *sorted(WRITTEN.glob("*.txt")))
    student = trained(work, "zh", *STUDENT, f"init_from={base}", f"teacher={teacher}", f"data.unlabelled={texts}")
    publish_teacher(teacher)
    publish_student(student, work)


if __name__ == "__main__":
    main()
