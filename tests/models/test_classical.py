import json
from itertools import product

import numpy as np
import pytest
from nltk.tag.tnt import TnT

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.text.schemes import Scheme
from nerlab.corpus.text.sentences import Sentence, Splitter
from nerlab.features.featuriser import Featuriser
from nerlab.features.spec import ModelSpec
from nerlab.features.tags import TagSet
from nerlab.models.classical import feature_crf
from nerlab.models.classical.base import Examples

WORDS = "研究 生命 起源\n研究生 的 生活\n生命 的 研究\n研究 的 起源\n"


@pytest.fixture
def segmenter(write, tmp_path):
    def load(*overrides):
        files = [f"data.{split}={write(WORDS)}" for split in ("train", "dev")]
        return nerlab.load(nerlab.train("data=files", *files, f"run_dir={tmp_path / 'run'}", *overrides))

    return load


@pytest.mark.parametrize(
    ("overrides", "wanted"),
    [
        ("model=max_match", "研究生 命 起源"),
        ("model=max_match model.direction=backward", "研究 生命 起源"),
        ("model=max_match model.direction=both", "研究 生命 起源"),
        ("model=max_prob", "研究 生命 起源"),
        ("model=max_prob model.cost=fewest_words", "研究生 命 起源"),
        ("model=max_prob model.cost=half_words", "研究 生命 起源"),
    ],
)
def test_the_textbook_ambiguity(overrides, wanted, segmenter):
    assert [span.text for span in segmenter(*overrides.split()).predict("研究生命起源")[0].entities] == wanted.split()


def test_matching_both_ways_lists_the_ambiguity(segmenter):
    [document] = segmenter("model=max_match", "model.direction=both").predict("的 研究生命起源", explain=True)
    assert document.ambiguities == [(2, 6, ["研究生", "命"], ["研究", "生命"])]


def test_naive_bayes_tells_senses_apart_by_context(write, tmp_path):
    path = write(
        "river/x bank/shore mud/x\nthe/x bank/firm loan/x\nmuddy/x river/x bank/shore\nbank/firm loan/x due/x\n"
    )
    run = nerlab.train(
        "model=naive_bayes", "data=files", f"data.train={path}", f"data.dev={path}", f"run_dir={tmp_path}/r"
    )
    assert [d.entities[0].label for d in nerlab.load(run).predict(["bank river", "bank loan"])] == ["shore", "firm"]


def test_a_gazetteer_from_rules_alone(trained, write):
    rules = write("火星\tPLANET\n/[0-9]+年/\tDATE\n")
    tagger = nerlab.load(trained("gazetteer", "model.learn=false", f"model.rules_file={rules}"))
    assert [(s.text, s.label) for s in tagger.predict("2050年从北京去火星")[0].entities] == [
        ("2050年", "DATE"),
        ("火星", "PLANET"),
    ]


@pytest.mark.parametrize("more", ["model.decoding=posterior", "model.supervised=true", "model.supervised=false"])
def test_baum_welch_on_unlabelled_text(more, trained, sample, write, capsys):
    text = write("\n".join(document.text for document in sample))
    run = trained("hmm", more, f"model.unlabelled_file={text}", "test=false")
    before, after = (float(word.replace(",", "")) for word in capsys.readouterr().err.split("from ")[1].split()[:3:2])
    assert after > before
    assert (run.metrics["dev"]["f1"] > 0.25) == (more != "model.supervised=false")


@pytest.mark.parametrize("templates", [["U:%x[0,0]", "U:%x[-1,0]/%x[0,0]"], ["U:%x[0,0]", "B:%x[0,0]"]])
def test_the_feature_crfs_objective_against_enumeration(templates):
    spec = ModelSpec(
        "", {"templates": templates}, Scheme("bio", ["A"]), Splitter("char", "skip", 9), Featuriser({}, None, False)
    )
    examples = Examples([], [Sentence(text, [], []) for text in ("aba", "b", "ab")], np.array([1, 2, 0, 1, 0, 1]))
    settings = feature_crf.Settings(templates, None, 1, False, 0.5, 1, 0)
    objective, counts, _ = feature_crf.problem(spec, settings, examples, TagSet(spec.scheme).legal)

    def naive(vector):
        (states, pairs, moves), total = objective.split(vector), 0.5 * vector @ vector
        for part, row in ((each, n) for each in objective.parts for n in range(len(each.tags))):
            n, unary = int(part.mask[row].sum()), objective.states.scores(part.states, states, 3)[row]
            binary = objective.pairs.scores(part.pairs, pairs, 3, 3)[row] + moves[:3]
            scores = {
                y: moves[3, y[0]]
                + moves[4, y[-1]]
                + unary[range(n), y].sum()
                + binary[range(1, n), y[:-1], y[1:]].sum()
                for y in product(range(3), repeat=n)
            }
            total += np.logaddexp.reduce(list(scores.values())) - scores[tuple(part.tags[row, :n].tolist())]
        return total

    vector = np.random.default_rng(0).normal(size=len(counts))
    loss, gradient = objective(vector)
    assert loss == pytest.approx(naive(vector), rel=1e-5)
    assert gradient == pytest.approx(
        [(naive(vector + h) - naive(vector - h)) / 0.02 for h in 0.01 * np.eye(len(vector))], abs=2e-3
    )


def test_a_template_file_with_conditioned_transitions(trained, write, cli):
    path = write("# mine\nU0:%x[0,0]\nU1:%x[-1,0]\nB\nB1:%x[0,0]\n")
    run = trained("feature_crf", f"model.template_file={path}", "calibrate=false")
    assert run.metrics["test"]["f1"] > 0.25
    [document] = nerlab.load(run).predict("去北京", top_k=1000)
    assert sum(reading.probability for reading in document.readings) == pytest.approx(1, abs=1e-4)
    for span in document.entities:
        assert span.confidence == pytest.approx(sum(p for p, spans in document.readings if span in spans), abs=1e-4)
    heaviest = json.loads(cli("inspect", run.path, "--json", "--top", "40").out)
    assert {row["feature"][:2] for row in heaviest["features"]} == {"U0", "U1", "B1"}


def test_forward_matching_gives_the_bakeoffs_baseline(corpora, tmp_path):
    words, gold = corpora / "pku/pku_training_words.utf8", corpora / "pku/pku_test_gold.utf8"
    (tmp_path / "train.txt").write_text(WORDS, "utf-8")
    overrides = ["model=max_match", f"model.lexicon={words}", "model.fold=false", "data=files", f"data.test={gold}"]
    scores = nerlab.train(*overrides, f"data.train={tmp_path}/train.txt", f"run_dir={tmp_path}/run").metrics["test"]
    assert [round(scores[name], 3) for name in ("precision", "recall", "f1")] == [0.843, 0.907, 0.874]


def hmm2_and_tnt(train, test, folder):
    """The tokens that each gets right."""
    run = nerlab.train("model=hmm2", "data=files", f"data.train={train}", f"data.dev={test}", f"run_dir={folder}")
    train, test = (
        [[(span.text, span.label) for span in d.entities] for d in read_corpus(path).documents]
        for path in (train, test)
    )
    peer = TnT(N=100)
    peer.train(train)
    accuracy = peer.accuracy(test)
    assert accuracy > 0.95
    return run.metrics["dev"]["correct"], round(accuracy * sum(map(len, test)))


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="hmm2 is three tokens of 6,580 behind")
def test_hmm2_is_as_accurate_as_nltks_tnt_on_the_test_split(corpora, tmp_path):
    ours, theirs = hmm2_and_tnt(*(corpora / f"ud_atis/en_atis-ud-{s}.conllu" for s in ("train", "test")), tmp_path)
    assert ours >= theirs


def test_hmm2_is_as_accurate_as_nltks_tnt_in_cross_validation(corpora, write, tmp_path):
    blocks = (corpora / "ud_atis/en_atis-ud-train.conllu").read_text("utf-8").strip().split("\n\n")
    counts = []
    for fold in range(5):
        parts = ([block for n, block in enumerate(blocks) if (n % 5 == fold) == held] for held in (False, True))
        files = [write("\n\n".join(part), f"{n}.conllu") for n, part in enumerate(parts)]
        counts.append(hmm2_and_tnt(*files, tmp_path / f"run{fold}"))
    ours, theirs = np.sum(counts, 0)
    print(f"of 48,655 tokens, hmm2 tags {ours:,} right, and TnT {theirs:,}")
    assert ours >= theirs > 46_000
