"""A language model as a tagger, against a mock that does what real servers do wrong."""

import json
import pickle
import threading

import pytest
import yaml

import nerlab
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE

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


def test_a_request_is_the_one_that_openais_own_client_sends(llm):
    openai = pytest.importorskip("openai")
    path = llm(lambda _: completion(RIGHT), max_tokens=99, extra_body={"enable_thinking": False})
    spans(path)
    given = {key: llm.asked[0][key] for key in ("messages", "response_format")}
    transport = openai.DefaultHttpxClient(trust_env=False)
    client = openai.OpenAI(base_url=yaml.safe_load(path.read_text())["url"], api_key=KEY, http_client=transport)
    client.chat.completions.create(
        model="mock", temperature=0, max_tokens=99, extra_body={"enable_thinking": False}, **given
    )
    for asked in llm.asked:
        asked["headers"] = [value for name, value in asked["headers"].items() if name.lower() == "authorization"]
    ours, theirs = llm.asked
    assert ours == theirs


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


def numbered(count):
    return [f"李明第{number}次来" for number in range(count)]


def question(asked):
    return asked["messages"][-1]["content"]


def failures(documents):
    return sum("tagging_error" in document.meta for document in documents)


@pytest.mark.parametrize("refusal", [(400, "did not pass inspection"), (403, "flagged by moderation")])
def test_refused_texts_never_stop_a_job_that_gets_other_answers(refusal, llm):
    texts = numbered(50)
    path = llm(lambda asked: refusal if question(asked) in texts[::2] else completion(RIGHT), concurrency=1)
    assert [failures(nerlab.load(path).predict(texts)) for _ in range(2)] == [25, 25]


def test_a_job_that_never_gets_an_answer_stops_paying(llm):
    with pytest.raises(nerlab.NerlabError, match="cut off"):
        nerlab.load(llm(lambda _: completion("", "length"), concurrency=1)).predict(numbered(50))
    assert len(llm.asked) == 20


def test_the_servers_own_reason_is_in_the_warning(llm, capsys):
    spans(llm(lambda _: (400, "enable_thinking must be false")))
    assert "enable_thinking must be false" in capsys.readouterr().err


def test_a_servers_own_parameter_is_sent(llm):
    spans(llm(lambda _: completion(RIGHT), extra_body={"enable_thinking": False}))
    assert llm.asked[0]["enable_thinking"] is False


def test_a_reasoning_models_demands_are_met(llm):
    def reply(asked):
        if "max_tokens" in asked:
            return 400, "use max_completion_tokens"
        return (400, "temperature must be 1") if "temperature" in asked else completion(RIGHT)

    assert spans(llm(reply, max_tokens=9))
    assert llm.asked[-1]["max_completion_tokens"] == 9


def test_a_long_text_is_asked_about_in_parts(llm):
    found = spans(llm(lambda _: completion(RIGHT), max_characters=12), f"{TEXT}。" * 3)
    assert [start for start, _, label in found if label == "PER"] == [0, 11, 22]
    assert max(len(question(asked)) for asked in llm.asked) <= 12


def test_a_server_on_this_machine_is_reached_past_a_proxy(llm, mock_server, monkeypatch):
    monkeypatch.setenv("http_proxy", mock_server(lambda *_: (502, "")))
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    assert spans(llm(lambda _: completion(RIGHT), retries=0))


def test_a_shorter_name_does_not_take_a_longer_ones_place(llm):
    answer = json.dumps({"entities": [{"text": "北京", "label": "LOC"}, {"text": "北京大学", "label": "ORG"}]})
    assert spans(llm(lambda _: completion(answer)), "北京大学在北京") == [(0, 4, "ORG"), (5, 7, "LOC")]


def test_the_processes_of_a_job_share_max_requests(llm):
    path = llm(lambda _: completion(RIGHT), max_requests=5, concurrency=1)
    for rank in range(2):
        tagger = nerlab.load(path)
        tagger.recogniser.share_among(2, rank)
        with pytest.raises(nerlab.NerlabError, match="max_requests"):
            tagger.predict(numbered(20)[rank::2])
    assert len(llm.asked) == 5


def test_predict_fails_when_no_text_got_an_answer(llm, cli):
    assert "no text got an answer" in cli("predict", llm(lambda _: (400, "no")), "--text", TEXT, status=1).err


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("/doccano", {"text": TEXT}),
        ("/", {"inputs": TEXT}),
        ("/label-studio/predict", {"tasks": [{"data": {"text": TEXT}}]}),
    ],
)
def test_a_failure_is_not_served_as_no_entities(route, body, llm):
    from fastapi.testclient import TestClient

    from nerlab.inference.server.app import create_app

    app = create_app(nerlab.load(llm(lambda _: (400, "no"))), max_bytes=1000, max_queue=5)
    assert TestClient(app).post(route, json=body).status_code == 502


def test_a_failure_stops_the_spacy_component(llm):
    nlp = pytest.importorskip("spacy").blank("xx")
    nlp.add_pipe("nerlab", config={"model": str(llm(lambda _: (400, "no")))})
    with pytest.raises(nerlab.NerlabError, match="failed on"):
        nlp(TEXT)
