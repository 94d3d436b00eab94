import json
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

import nerlab
from nerlab.inference.tagging.recogniser import Marginals
from nerlab.labelling import selecting
from nerlab.labelling.selecting import select


def chosen(texts, count, tagger=None, labelled=()):
    pool = [[nerlab.Document(text) for text in texts]]
    return [document.text for document in select(pool, count, tagger, list(map(nerlab.Document, labelled)))]


def test_labelled_texts_and_near_duplicates_are_skipped():
    long = "今天上午的会议讨论了明年的生产计划和人员安排"
    texts = [long, long + "了", "他去了 北京", "她在上海读书", "她在上海读书", " "]
    assert chosen(texts, 9, labelled=[long + "。", "他去了北京"]) == ["她在上海读书"]


def test_with_no_model_each_topic_is_covered():
    topics = ["股票价格上涨", "球队赢得比赛", "医生检查病人"]
    texts = [f"{topic}{ending}" for topic in topics for ending in ("甲乙丙", "丁戊己", "庚辛壬")]
    assert {text[:6] for text in chosen(texts, 3)} == set(topics)


def test_with_a_model_the_chosen_texts_have_less_sure_entities(trained, sample):
    tagger = nerlab.load(trained("feature_crf"))
    texts = [document.text for document in sample]

    def mean_confidence(texts):
        confidences = [span.confidence for document in tagger.predict(texts) for span in document.entities]
        return sum(confidences) / len(confidences)

    assert mean_confidence(chosen(texts, 10, tagger)) < mean_confidence(texts) - 0.05


def test_the_command_pre_annotates_and_keeps_other_fields(cli, trained, write, tmp_path):
    pool = write("id,text\n007,李明在北京工作\n008,他去了上海\n", "pool.csv")
    done = write('{"text": "他去了上海", "entities": []}', "done.jsonl")
    cli("select", trained("hmm").path, pool, "-n", 1, "--skip", done, "-o", tmp_path / "next.json")
    [task] = json.loads((tmp_path / "next.json").read_bytes())
    assert task["data"] == {"id": "007", "text": "李明在北京工作"} and task["predictions"][0]["result"]


def test_a_model_with_no_probabilities_says_what_is_done(cli, trained, write):
    assert "diversity alone" in cli("select", trained("max_match").path, write("李明在北京"), "-n", 1).err


def test_a_long_text_does_not_win_by_its_length():
    """The long one has more to teach in all, and the short one more for each character."""
    short = nerlab.Document("甲乙丙丁戊己庚辛壬癸")
    long = nerlab.Document("子丑寅卯辰巳午未申酉戌亥" + "啊" * 200)
    assert select([[long, short]], 1, None, [])[0].text == short.text


def test_one_template_does_not_crowd_out_the_rest(monkeypatch):
    monkeypatch.setattr(selecting, "_CANDIDATES", 20)
    pool = [nerlab.Document(text) for text in ["春夏秋冬", *(f"订单{number}已发出" for number in range(500))]]
    assert len(select([pool], 2, None, [])) == 2


def test_doubt_about_a_rare_label_weighs_more():
    """Two units are equally in doubt: one may open an A, and the other a B."""
    table = Marginals([0, 1], [1, 2], np.array([[0.5, 0.5, 0, 0, 0], [0.5, 0, 0, 0.5, 0]], np.float32))
    recogniser = SimpleNamespace(labels=["A", "B"], gives_marginals=True, marginals=lambda _: [table])
    labelled = [nerlab.Document("甲", [nerlab.Span(0, 1, "A")])] * 15
    [candidate] = selecting._Doubt(SimpleNamespace(recogniser=recogniser), labelled)([nerlab.Document("甲乙")])
    assert candidate.doubts[1] / candidate.doubts[0] == pytest.approx(2)  # the fourth root of 16 to 1


def test_without_marginals_the_doubt_is_a_spans_lack_of_confidence():
    tagged = [nerlab.Document("在北京", [nerlab.Span(1, 3, "LOC", confidence=0.75)])]
    tagger = SimpleNamespace(
        recogniser=SimpleNamespace(labels=["LOC"], gives_marginals=False), predict=lambda _: tagged
    )
    [candidate] = selecting._Doubt(tagger, [])(tagged)
    assert candidate.doubts.tolist() == [0, 0.25, 0.25]


def test_a_random_draw_is_uniform_over_the_distinct_texts_that_are_not_labelled():
    texts = [*"甲乙丙丁戊", *"甲" * 20, " "]
    pool = [[nerlab.Document(text)] for text in texts]
    draws = (select(pool, 2, None, [nerlab.Document("戊")], seed, at_random=True) for seed in range(400))
    counts = Counter(document.text for chosen in draws for document in chosen)
    assert counts == pytest.approx(dict.fromkeys("甲乙丙丁", 200), abs=35)
