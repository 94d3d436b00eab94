"""nerlab beside the tools that people would pick: python -m benchmarks.peers FOLDER SUBSETS

All are scored on every third test sentence of MSRA, from which the ready models did not learn. Those that are not ready
made learn the same sentences of its training set. FOLDER keeps the models, so a second run only times their tagging.
It gets the plot of F1 against speed, peers.png.
"""

import argparse
import shutil
import statistics
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.context import news_texts
from benchmarks.taggers import Spans, f1, labelled
from benchmarks.turns import Side, in_turns, train
from nerlab.inference.store.saved import located

_SLOW = ("BERT, fine-tuned", "experiment=teacher", "zh-large")  # which are timed on a twentieth of the text


class Entrant(NamedTuple):
    name: str
    tool: str
    options: tuple[str, ...] = ()
    ready: Path | None = None  # a model that is not trained here
    python: str = sys.executable

    def model(self, folder: Path) -> Path:
        return self.ready or folder / "-".join([self.tool, *self.options]).replace("=", "-")


class Result(NamedTuple):
    f1: float
    speed: float  # characters a second
    memory: float  # in MB, at its peak while tagging
    size: float  # in MB


def _entrants(arguments: argparse.Namespace) -> list[Entrant]:
    recipes = ("experiment=teacher", "experiment=pretrained", "model=lattice_lstm", "experiment=fast")
    entrants = [Entrant(recipe, "ours", (recipe,)) for recipe in recipes]
    entrants += [Entrant(name, "ours", ready=located(name)) for name in ("zh", "zh-large")]
    entrants += [
        Entrant("CRFsuite", "crfsuite"),
        Entrant("spaCy, trained", "spacy_ner"),
        Entrant("BERT, fine-tuned", "bert"),
    ]
    if arguments.flair:
        entrants.append(Entrant("Flair", "flair_ner", python=arguments.python))
    if arguments.spacy_model:
        entrants.append(Entrant("spaCy, ready", "spacy_ner", ready=arguments.spacy_model, python=arguments.python))
    if arguments.lac:
        model = next(arguments.lac.glob("lib/*/site-packages/LAC/lac_model"))
        entrants.append(Entrant("LAC", "lac", ready=model, python=str(arguments.lac / "bin" / "python")))
    return entrants


def _megabytes(model: Path) -> float:
    return sum(path.stat().st_size for path in model.rglob("*") if path.is_file()) / 1e6


def _only(labels: set[str], found: list[Spans]) -> list[Spans]:
    return [[span for span in spans if span[2] in labels] for spans in found]


def _results(entrants: list[Entrant], folder: Path, test: Path) -> dict[str, Result]:
    texts, gold = zip(*labelled(test)[::3], strict=True)
    labels = {label for spans in gold for _, _, label in spans}
    news = news_texts()["long sentences"]
    results = {}
    with ExitStack() as stack:
        sides = {
            entrant: stack.enter_context(Side(entrant.tool, entrant.model(folder), python=entrant.python))
            for entrant in entrants
        }
        scores = {entrant: f1(gold, _only(labels, side.spans(texts))) for entrant, side in sides.items()}
        for is_slow, timed in ((False, news[:3000]), (True, news[:150])):
            group = [entrant for entrant in entrants if (entrant.name in _SLOW) == is_slow]
            for entrant, times in zip(group, in_turns([sides[entrant] for entrant in group], timed), strict=True):
                speed = 1e5 / statistics.median(times)
                memory = sides[entrant].ask("megabytes")
                results[entrant.name] = Result(100 * scores[entrant], speed, memory, _megabytes(entrant.model(folder)))
    return results


def _is_just_under(result: Result, other: Result) -> bool:
    return 0 < other.f1 - result.f1 < 4 and 0.1 < other.speed / result.speed < 10


def _plot(entrants: list[Entrant], results: dict[str, Result], path: Path) -> None:
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    for entrant in entrants:
        point = results[entrant.name].speed, results[entrant.name].f1
        style = {"color": "C0", "marker": "o"} if entrant.tool == "ours" else {"color": "C1", "marker": "s"}
        axes.plot(*point, **style)  # type: ignore[arg-type]
        is_crowded = any(_is_just_under(results[entrant.name], other) for other in results.values())
        offset = 0, -15 if is_crowded else 6
        axes.annotate(entrant.name, point, offset, textcoords="offset points", ha="center", color=style["color"])
    axes.set(xscale="log", xlabel="characters tagged a second, on one thread", ylabel="test F1 on MSRA")
    axes.margins(0.15, 0.12)
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("subsets", type=Path, help="what scripts/subsets.py made of msra")
    parser.add_argument("--sentences", default="1600", choices=["100", "400", "1600"])
    parser.add_argument("--python", default=sys.executable, help="of an environment with flair, spacy and spacy-pkuseg")
    parser.add_argument("--flair", action="store_true", help="add Flair, which trains for most of an hour")
    parser.add_argument("--spacy-model", type=Path, help="the folder of zh_core_web_md")
    parser.add_argument("--lac", type=Path, help="an environment with Baidu's LAC: see benchmarks/taggers/lac.py")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(arguments.subsets / f"{arguments.sentences}.jsonl", folder / "train.jsonl")
    shutil.copy(arguments.subsets / "dev.jsonl", folder)
    entrants = _entrants(arguments)
    trained = [entrant for entrant in entrants if not entrant.ready]
    seconds = {
        entrant.name: train(entrant.tool, folder, entrant.model(folder), *entrant.options, python=entrant.python)
        for entrant in trained
    }
    results = _results(entrants, folder, arguments.subsets / "test.jsonl")
    print("| tagger | test F1 | training | characters a second | memory | size |\n" + "|---" * 6 + "|")
    for name, result in sorted(results.items(), key=lambda item: -item[1].f1):
        training = f"{seconds[name]:,.0f} s" if name in seconds else "ready"
        sizes = f"{result.memory:,.0f} MB | {result.size:,.1f} MB"
        print(f"| {name} | {result.f1:.1f} | {training} | {result.speed:,.0f} | {sizes} |")
    _plot(entrants, results, folder / "peers.png")


if __name__ == "__main__":
    main()
