"""Thresholds, rules that travel, old against new, and a larger model for the unsure."""

import json
import pickle

import numpy as np
import pytest
import yaml
from scipy.stats import binomtest

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.corpus.text.document import FAILURE
from nerlab.inference.tagging.recogniser import Recogniser
from nerlab.lexicon.rule_files import stored_rules
from nerlab.scoring.thresholds import choose, lower_bound

TEST = SAMPLE / "test.ann"


@pytest.fixture(scope="module")
def run(trained):
    return trained("bilstm_crf").path


@pytest.fixture(scope="module")
def texts(sample):
    return [document.text for document in sample]


def spans(documents):
    return [span for document in documents for span in document.entities]


# Thresholds


def test_the_lower_bound_is_clopper_and_pearsons():
    wanted = binomtest(97, 100, alternative="greater").proportion_ci(0.98).low
    assert lower_bound(np.array([97]), np.array([100]))[0] == pytest.approx(wanted)


def test_a_threshold_holds_its_precision_on_new_spans():
    random = np.random.default_rng(0)
    held = []
    for _ in range(40):
        confidences = random.beta(5, 0.6, (2, 1500))
        is_right = random.random(confidences.shape) < confidences
        threshold = choose(confidences[0], is_right[0], 1500, 0.95).threshold
        held.append(is_right[1][confidences[1] >= threshold].mean() >= 0.95)
    assert np.mean(held) >= 0.9


def test_too_few_spans_say_how_many_more_would_tell():
    choice = choose(np.full(20, 0.99), np.ones(20), 20, 0.95)
    assert choice.threshold is None
    assert choose(np.full(21 + choice.more_spans, 0.99), np.ones(21 + choice.more_spans), 99, 0.95).threshold


def test_a_label_that_falls_short_is_promised_nothing():
    choice = choose(np.full(200, 0.9), np.arange(200) % 2, 200, 0.95)
    assert (choice.threshold, choice.more_spans) == (None, None)


def test_the_file_that_thresholds_writes_gives_its_figures(run, cli, tmp_path):
    path = tmp_path / "thresholds.yaml"
    labels = json.loads(cli("thresholds", run, TEST, "--precision", "0.3", "-o", path, "--json").out)["labels"]
    scores = json.loads(cli("evaluate", run, TEST, "--threshold", path, "--json").out)["per_type"]
    given = yaml.safe_load(path.read_bytes())
    assert given
    assert [scores[label]["precision"] for label in given] == pytest.approx(
        [labels[label]["precision"] for label in given]
    )


def test_each_label_has_its_own_threshold(run, texts):
    tagger = nerlab.load(run)
    wanted = [span for span in spans(tagger.predict(texts)) if span.label != "PER" or span.confidence >= 0.9]
    assert spans(tagger.predict(texts, threshold={"PER": 0.9})) == wanted != spans(tagger.predict(texts))


def test_a_threshold_for_an_unknown_label_is_refused(run, cli):
    assert "Did you mean PER" in cli("predict", run, "--text", "甲", "--threshold", "PERS=0.9", status=1).err


# Rules


def ruled(rule, text, *found):
    document = nerlab.Document(text, [nerlab.Span(*key) for key in found])
    for rules in stored_rules(rule, "rules"):
        rules.apply([document])
    return [(span.text, span.label) for span in document.entities]


@pytest.mark.parametrize(
    ("rule", "wanted"),
    [
        ("北京\tLOC", [("北京", "LOC"), ("北京", "LOC"), ("北京", "LOC")]),
        ("北京\tLOC\tonly=exact", [("北京大学", "ORG"), ("北京", "LOC")]),
        ("北京\tLOC\tonly=gaps", [("北京大学", "ORG"), ("北京", "PER"), ("北京", "LOC")]),
        ("北京 O only=exact", [("北京大学", "ORG")]),
    ],
)
def test_a_rules_reach(rule, wanted):
    assert ruled(rule, "北京大学在北京，北京", (0, 4, "ORG"), (5, 7, "PER")) == wanted


@pytest.mark.parametrize("number", ["KQ204817", "ＫＱ２０４８１７"])
def test_a_pattern_matches_beside_chinese_at_any_width(number):
    assert ruled(r"/\bKQ[0-9]{6}\b/ ORDER", f"订单{number}已发出，XKQ204817") == [(number, "ORDER")]


def test_a_canonical_name_comes_out_with_its_span(write):
    tagger = nerlab.load("rules:" + str(write("北大\tORG\tcanonical=Peking University")))
    assert tagger.predict("去北大")[0].to_dict()["entities"][0]["canonical"] == "Peking University"
    assert tagger.predict_arrow(["去北大"]).to_pylist()[0][0]["canonical"] == "Peking University"


def test_a_list_with_frequencies_gives_its_names(write):
    [found] = nerlab.load("rules:" + str(write("青禾镇 ns 3\n白鹭书局 nt 5"))).predict("青禾镇的白鹭书局")
    assert [(span.text, span.label) for span in found.entities] == [("青禾镇", "ns"), ("白鹭书局", "nt")]


# Exports


@pytest.mark.parametrize("format", ["bundle", "onnx"])
def test_an_export_carries_its_thresholds_and_its_rules(format, run, texts, write, tmp_path):
    rules = write("去年\tDATE\tonly=gaps")
    folder = nerlab.export(run, tmp_path / "out", format, threshold={"LOC": 0.8}, rules=rules)
    texts = [*texts, "她去年走了"]
    assert nerlab.load(folder).predict(texts) == nerlab.load(run, rules=rules).predict(texts, threshold={"LOC": 0.8})
    assert all(part in (folder / "README.md").read_text("utf-8") for part in ("| LOC | 0.8 |", "去年 DATE"))


def test_an_exports_version_changes_with_what_it_carries(run, write, tmp_path):
    options = [{}, {"threshold": 0.5}, {"rules": write("去年\tDATE")}]
    versions = {nerlab.load(nerlab.export(run, tmp_path / "out", **option)).recogniser.version for option in options}
    assert len(versions) == 3


# Old against new


@pytest.fixture
def worse(run, tmp_path):
    return nerlab.export(run, tmp_path / "worse", threshold={"PER": 1.0})


def test_against_gives_each_labels_change(run, worse, cli, tmp_path):
    found = json.loads(cli("evaluate", worse, TEST, "--against", run, "--json", "--report", tmp_path / "a.html").out)
    old = json.loads(cli("evaluate", run, TEST, "--json").out)["per_type"]["PER"]
    changes = found["against"]
    assert [label for label, change in changes["per_type"].items() if change["difference"]] == ["PER"]
    assert (changes["broken"], changes["mended"]) == (old["correct"], old["predicted"] - old["correct"])
    assert "Newly broken" in (tmp_path / "a.html").read_text("utf-8")


def test_a_fall_in_one_label_fails_the_command(run, worse, cli):
    assert "PER by" in cli("evaluate", worse, TEST, "--against", run, "--max-drop", "1", status=1).err
    cli("evaluate", run, TEST, "--against", worse, "--max-drop", "1")


def test_on_raw_text_it_lists_where_they_disagree(run, worse, texts, write, cli):
    found = json.loads(cli("evaluate", worse, write("\n".join(texts)), "--against", run, "--json").out)["against"]
    people = [span for span in spans(nerlab.load(run).predict(texts)) if span.label == "PER"]
    assert found["per_type"] == {"PER": {"only_old": len(people), "only_new": 0}}


# The unsure cases


class Larger(Recogniser):
    """It takes the first character of each text for a person."""

    name, labels = "larger", ("LOC", "ORG", "PER")

    def __init__(self, failure=None):
        self.asked = []
        self.failure = failure

    def tag(self, documents, request):
        self.asked += [document.text for document in documents]
        if self.failure == "job":
            raise nerlab.NerlabError("it is down")
        for document in documents:
            document.entities = [] if self.failure else [nerlab.Span(0, 1, "PER", document.text[0])]
            document.meta |= {FAILURE: "refused"} if self.failure else {}


@pytest.mark.parametrize("size", [1, 1000])
def test_about_the_given_share_goes_to_the_larger_model(size, run, texts):
    tagger = nerlab.load(run, unsure_to=nerlab.Tagger(larger := Larger()), unsure_share=0.3)
    many = texts * 3
    for start in range(0, len(many), size):
        tagger.predict(many[start : start + size])
    assert len("".join(larger.asked)) / len("".join(many)) == pytest.approx(0.3, abs=0.07)


def test_it_is_the_small_models_mistakes_that_go(run, sample):
    tagger = nerlab.load(run, unsure_to=nerlab.Tagger(Larger()), unsure_share=0.3)
    is_wrong = np.array(
        [a.entities != b.entities for a, b in zip(nerlab.load(run).predict(sample), sample, strict=True)]
    )
    is_sent = np.array(["retagged" in document.meta for document in tagger.predict(sample)])
    assert is_wrong[is_sent].mean() > is_wrong[~is_sent].mean()


def test_each_span_says_which_model_gave_it(run, texts):
    found = nerlab.load(run, unsure_to=nerlab.Tagger(Larger())).predict(["".join(texts)])
    starts = [start for start, _ in found[0].meta["retagged"]]
    assert [span.start for span in spans(found) if span.source != str(run)] == starts


@pytest.mark.parametrize("failure", ["text", "job"])
def test_the_small_models_answer_stands_with_a_mark_if_the_larger_fails(failure, run, texts):
    found = nerlab.load(run, unsure_to=nerlab.Tagger(Larger(failure)), unsure_share=1).predict(texts)
    assert spans(found) == spans(nerlab.load(run).predict(texts))
    assert all("unsure_error" in document.meta for document in found)


def test_the_larger_models_answers_are_saved_as_silver(run, trained, texts, write, cli, tmp_path):
    larger = trained("hmm").path
    cli("predict", run, write("\n".join(texts)), "--unsure-to", larger, "--save-answers", tmp_path / "silver.jsonl")
    silver = nerlab.NERDataModule(silver=tmp_path / "silver.jsonl").read().silver
    assert [each.entities for each in silver] == [each.entities for each in nerlab.load(larger).predict(silver)]


def test_two_models_can_be_pickled_together(run, trained, texts):
    tagger = nerlab.load(run, unsure_to=trained("hmm"))
    assert pickle.loads(pickle.dumps(tagger)).predict(texts) == tagger.predict(texts)


# Redaction
