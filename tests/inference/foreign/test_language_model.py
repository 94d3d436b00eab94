"""A language model as a tagger, against a mock that does what real servers do wrong."""

import json
import pickle
import threading

import pytest
import yaml

import nerlab
from nerlab.corpus.datasets import SAMPLE
from nerlab.corpus.reading import read_corpus

KEY = "sk-not-a-real-key"
TEXT = "李明从北京到北京大学"
RIGHT = json.dumps({"entities": [{"text": "李明", "label": "PER"}, {"text": "北京", "label": "LOC"}]})


def completion(content, reason="stop"):
    return 200, {"choices": [{"finish_reason": reason, "message": {"content": content}}], "usage": {"total_tokens": 7}}


@pytest.fixture
def llm(mock_server, tmp_path, monkeypatch):
    """Writes llm.yaml for a server that answers `reply(request)`. The requests are kept in `llm.asked`."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TEST_KEY", KEY)

    def make(reply, **settings):
        def answer(path, headers, body):
            assert path == "/v1/chat/completions"
            make.asked.append(json.loads(body) | {"headers": dict(headers)})
            return reply(make.asked[-1])

        labels = {"PER": "a person", "LOC": "a place", "ORG": "an organisation"}
        given = {"url": f"{mock_server(answer)}/v1", "model": "mock", "key_from": "TEST_KEY", "labels": labels}
        (tmp_path / "llm.yaml").write_text(yaml.safe_dump(given | settings))
        return tmp_path / "llm.yaml"

    make.asked = []
    return make


def spans(path, text=TEXT):
    return [span.key for span in nerlab.load(path).predict([text])[0].entities]


@pytest.mark.parametrize("wrap", ["{}", "```json\n{}\n```", "<think>{{no}}</think>Here: {} Done."])
def test_an_answer_is_aligned_by_character(wrap, llm):
    assert spans(llm(lambda _: completion(wrap.format(RIGHT)))) == [(0, 2, "PER"), (3, 5, "LOC")]
    assert llm.asked[0]["messages"][-1] == {"role": "user", "content": TEXT}


def test_what_was_invented_is_counted_and_left_out(llm, capsys):
    given = [("北京", "LOC"), ("上海", "LOC"), ("李明", "ANIMAL"), ("北京", "LOC")]
    answer = json.dumps({"entities": [{"text": text, "label": label} for text, label in given]})
    assert spans(llm(lambda _: completion(answer))) == [(3, 5, "LOC"), (6, 8, "LOC")]
    said = capsys.readouterr().err
    assert "not in the text, left out: 1" in said and "not asked for, left out: 1" in said


def test_a_refused_response_format_is_given_up_once(llm):
    path = llm(lambda asked: (400, "no") if "response_format" in asked else completion(RIGHT), concurrency=1)
    nerlab.load(path).predict([TEXT, TEXT + "。"])
    assert [asked.get("response_format", {}).get("type") for asked in llm.asked] == [
        "json_schema",
        "json_object",
        None,
        None,
    ]


@pytest.mark.parametrize("status", [429, 500, 503])
def test_a_busy_server_is_asked_again_when_it_says(status, llm, monkeypatch):
    waits, wait = [], threading.Event.wait
    monkeypatch.setattr(threading.Event, "wait", lambda event, time=None: waits.append(time) if time else wait(event))
    assert spans(llm(lambda _: completion(RIGHT) if llm.asked[1:] else (status, "busy", {"Retry-After": "42"})))
    assert waits == [42]


def test_a_wrong_key_stops_at_once_and_is_not_shown(llm):
    with pytest.raises(nerlab.NerlabError, match="key was refused") as refusal:
        nerlab.load(llm(lambda _: (401, f"bad key {KEY}"), concurrency=1)).predict(list("abcdef"))
    assert len(llm.asked) == 1 and KEY not in str(refusal.value)


def test_a_redirect_is_not_followed(llm):
    with pytest.raises(nerlab.NerlabError, match="redirects"):
        spans(llm(lambda _: (307, "", {"Location": "/elsewhere"})))


def test_openais_own_key_is_never_sent(llm, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", KEY)
    monkeypatch.setenv("OPENAI_ORG_ID", KEY)
    spans(llm(lambda _: completion(RIGHT), key_from=None))
    assert KEY not in str(llm.asked)


@pytest.mark.parametrize(
    "reply",
    [
        completion(RIGHT, "length"),
        completion(RIGHT[:-9]),
        completion("None."),
        completion(None),
        (200, "<html>"),
        (400, ""),
    ],
    ids=range(6),
)
def test_a_bad_answer_is_a_failure_and_is_asked_for_again(reply, llm):
    path = llm(lambda _: reply)
    assert "tagging_error" in nerlab.load(path).predict([TEXT])[0].meta
    assert spans(llm(lambda _: completion(RIGHT)))


def test_a_capped_job_goes_on_from_its_cache(llm):
    path = llm(lambda _: completion(RIGHT), max_requests=2, concurrency=1)
    with pytest.raises(nerlab.NerlabError, match="max_requests"):
        nerlab.load(path).predict(list("abc"))
    for _ in range(2):
        pickle.loads(pickle.dumps(nerlab.load(path))).predict(list("abc"))
    assert len(llm.asked) == 3


def test_requests_run_together(llm):
    barrier = threading.Barrier(3, timeout=30)
    nerlab.load(llm(lambda _: completion(RIGHT * (barrier.wait() >= 0)), concurrency=3, retries=0)).predict(list("abc"))
    assert not barrier.broken


def test_there_is_no_default_address(write):
    with pytest.raises(nerlab.NerlabError, match="url is missing"):
        nerlab.load(write("model: m\nlabels: {PER: a person}", "llm.yaml"))


def test_a_student_learns_from_it_alone_and_not_from_its_failures(llm, tiny, write, cli, tmp_path):
    gold = {document.text: document for document in read_corpus(SAMPLE / "train.ann").documents[:120]}

    def reply(asked):
        text = asked["messages"][-1]["content"]
        entities = [{"text": span.text, "label": span.label} for span in gold[text].entities]
        return completion(json.dumps({"entities": entities}), "length" if text in list(gold)[:20] else "stop")

    data = ["data=files", f"data.unlabelled={write(chr(10).join(gold))}", "data.rename=PER:NAME", "data.drop=ORG"]
    printed = cli("train", *tiny("bilstm_crf", *data, f"teacher={llm(reply)}", f"run_dir={tmp_path / 'run'}"))
    assert "on 90 sentences" in printed.err and "failed, left out: 20" in printed.err
    assert "agreement" in printed.out and "F1" not in printed.out + printed.err
    assert nerlab.load(tmp_path / "run").labels == ["LOC", "NAME"]
    assert '"f1"' not in (tmp_path / "run/metrics.json").read_text("utf-8")
    assert not any(KEY.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
