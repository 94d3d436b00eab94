"""The server's routes for other tools, its secret, and what it does when tagging goes wrong or takes long."""

import asyncio
import threading
import time
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient
from huggingface_hub.inference._generated.types import TokenClassificationOutputElement
from prometheus_client.parser import text_string_to_metric_families

import nerlab
from nerlab.inference.server import reloading, service
from nerlab.inference.server.app import create_app
from nerlab.inference.server.batching import Abandoned, Batcher, Job
from nerlab.turns import pause

TEXT = "😀在北京"
CONFIG = """<View><Labels name="mood" toName="picture"/><Labels name="ner" toName="body">
    <Label value="Place" predicted_values="LOC"/></Labels><Text name="body" value="$content"/></View>"""


@pytest.fixture
def tagger(write):
    return nerlab.load(f"rules:{write('北京 LOC')}")


def app_for(tagger, **options):
    return create_app(tagger, max_bytes=100_000, max_queue=9, **options)


@pytest.fixture
def client(tagger):
    with TestClient(app_for(tagger)) as client:
        yield client


def test_label_studio_gets_its_own_names_and_code_points(client):
    version = client.post("/label-studio/setup", json={"access_token": "x"}).json()["model_version"]
    body = {"tasks": [{"data": {"content": TEXT}}], "label_config": CONFIG}
    [prediction] = client.post("/label-studio/predict", json=body).json()["results"]
    [region] = prediction["result"]
    assert (prediction["model_version"], region["from_name"], region["to_name"]) == (version, "ner", "body")
    assert region["value"] == {"start": 2, "end": 4, "text": "北京", "labels": ["Place"]}


def test_doccano_gets_utf16_units(client):
    assert client.post("/doccano", json={"text": TEXT}).json() == [{"label": "LOC", "start_offset": 3, "end_offset": 5}]


def test_hugging_faces_client_parses_the_answer(client):
    [found] = TokenClassificationOutputElement.parse_obj_as_list(client.post("/", json={"inputs": TEXT}).content)
    assert (found.entity_group, found.word, found.start, found.end) == ("LOC", "北京", 2, 4)


@pytest.mark.parametrize("route", ["/", "/doccano", "/label-studio/predict", "/predict"])
def test_every_route_has_the_same_limits(route, client):
    assert client.post(route, json={"text": 1, "texts": [None], "inputs": 1, "tasks": [1]}).status_code == 422
    assert client.post(route, content=b" " * 100_001).status_code == 413


def test_metrics_count_requests_and_characters(client):
    client.post("/doccano", json={"text": TEXT})
    client.get("/made-up")
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = {
        (sample.name, sample.labels.get("route")): sample.value for family in families for sample in family.samples
    }
    assert samples["nerlab_characters_total", None] == 4
    assert samples["nerlab_requests_total", "/doccano"] == samples["nerlab_requests_total", "other"] == 1


def test_a_secret_is_taken_in_each_form_and_nothing_else_is(tagger):
    with TestClient(app_for(tagger, secret="s3cret")) as client:
        assert client.get("/metrics", auth=("anyone", "s3cret")).status_code == 200
        for header, status in {
            "Bearer s3cret": 200,
            "Token s3cret": 200,
            "Bearer no": 401,
            "Basic !": 401,
            "": 401,
        }.items():
            assert client.post("/doccano", json={"text": ""}, headers={"Authorization": header}).status_code == status
        assert client.get("/health").json() == {"status": "ok"}


@pytest.mark.parametrize("text", ["a", "a" * 9000], ids=["small", "large"])
def test_a_panic_gets_an_answer(text, client, tagger, monkeypatch):
    class Panic(BaseException):
        pass

    def panic(*_):
        raise Panic

    with monkeypatch.context() as patch:
        patch.setattr(tagger.recogniser, "tag", panic)
        assert client.post("/predict", json={"texts": [text]}).status_code == 500
    assert client.post("/predict", json={"texts": [text]}).status_code == 200


def test_an_endless_job_holds_up_no_other_and_ends_when_it_is_abandoned(tagger, monkeypatch):
    def tag(documents, request):
        while documents and documents[0].text[0] == "∞":
            pause()

    async def run():
        batcher = Batcher()
        endless, *others = jobs = [Job(tagger, [text], {}, str) for text in ("∞" * 9000, "a" * 9000, "a")]
        for job in jobs:
            batcher.submit(job)
        await asyncio.wait_for(asyncio.gather(*(asyncio.wrap_future(job.result) for job in others)), 60)
        endless.is_abandoned = True
        return endless.result.exception(60)

    monkeypatch.setattr(tagger.recogniser, "tag", tag)
    assert isinstance(asyncio.run(run()), Abandoned)


def test_reloading_takes_up_a_new_model_and_survives_a_damaged_one(tagger, write, monkeypatch):
    monkeypatch.setattr(reloading, "_PERIOD", 0.01)
    service = app_for(tagger).state.service
    path = write("北京 LOC", "names.txt")
    tried = threading.Semaphore(0)

    def load():
        try:
            return nerlab.load(f"rules:{path}")
        finally:
            tried.release()

    reloading.watch(service, path.read_bytes, path.read_bytes(), load)
    write("damaged", "names.txt")
    assert tried.acquire(timeout=60) and service.tagger is tagger
    write("北京 CITY", "names.txt")
    deadline = time.monotonic() + 60
    while service.tagger is tagger and time.monotonic() < deadline:
        time.sleep(0.01)
    assert service.tagger.labels == ["CITY"] and service.tagger.recogniser.version != tagger.recogniser.version


def test_a_span_with_no_confidence_has_a_score_for_hugging_face(client, tagger, monkeypatch):
    monkeypatch.setattr(
        tagger.recogniser, "tag", lambda found, request: found[0].entities.append(nerlab.Span(2, 4, "LOC"))
    )
    assert client.post("/", json={"inputs": TEXT}).json()[0]["score"] == 1


def test_a_label_config_with_a_doctype_is_refused(client):
    body = {"tasks": [{"data": {"content": TEXT}}], "label_config": "<!DOCTYPE View>" + CONFIG}
    assert client.post("/label-studio/predict", json=body).status_code == 422


def test_a_client_that_goes_away_is_noticed():
    messages = iter([{"type": "http.request"}, {"type": "http.disconnect"}, "unread"])

    async def receive():
        return next(messages)

    asyncio.run(service._disconnection(SimpleNamespace(receive=receive)))
    assert list(messages) == ["unread"]
