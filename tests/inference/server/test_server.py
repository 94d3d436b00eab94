import asyncio
import json
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

import nerlab
from nerlab.inference.server.app import create_app


class Held(nerlab.Tagger):
    """It notes each batch, and tags none until it is let go."""

    def predict(self, texts, **options):
        self.batches.append(len(texts))
        assert self.free.wait(60)
        return super().predict(texts, **options)


def test_waiting_requests_share_a_batch_and_a_full_queue_is_refused(trained, sample):
    plain = nerlab.load(trained("bilstm_crf"))
    tagger, texts = Held(plain.recogniser), [document.text for document in sample[:6]]
    tagger.batches, tagger.free = [], threading.Event()

    async def ask():
        transport = httpx.ASGITransport(create_app(tagger, max_bytes=1000, max_queue=5))
        async with httpx.AsyncClient(transport=transport, base_url="http://test") as client:
            posts = [asyncio.create_task(client.post("/predict", json={"texts": texts[:1]}))]
            while not tagger.batches:
                await asyncio.sleep(0.001)
            posts += [asyncio.create_task(client.post("/predict", json={"texts": [text]})) for text in texts[1:]]
            assert (await posts[-1]).status_code == 503
            tagger.free.set()
            return [(await post).json()["documents"][0] for post in posts[:-1]]

    assert list(map(nerlab.Document.from_dict, asyncio.run(ask()))) == plain.predict(texts[:5])
    assert tagger.batches == [1, 4]


@pytest.fixture(scope="module")
def served(trained, tmp_path_factory):
    """An ONNX folder, in a process where torch cannot be imported."""
    folder = nerlab.export(trained("lattice_lstm"), tmp_path_factory.mktemp("served") / "onnx", "onnx")
    program = "import sys; sys.modules['torch'] = None; from nerlab.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "serve", folder, "--port", "0", "--max-bytes", "2000000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
        try:
            with httpx.Client(base_url=job.stderr.readline().split()[-1], trust_env=False, timeout=60) as client:
                yield job, client, nerlab.load(folder)
        finally:
            job.kill()


def test_it_answers_as_predict_does(served):
    _, client, tagger = served
    assert client.base_url.host == "127.0.0.1" and client.get("/health").json()["labels"] == tagger.labels
    texts, options = ["😀李明在北京\ud83d", "", ["去", "上海"]], {"threshold": 0.1, "top_k": 2, "explain": True}
    answer = client.post("/predict", content=json.dumps({"texts": texts} | options)).json()
    assert answer["documents"] == [document.to_dict() for document in tagger.predict(texts, **options)]
    assert answer["model_version"] == client.get("/health").json()["model_version"]
    page = client.get("/")
    assert (
        "<textarea" in page.text
        and "http" not in page.text
        and "default-src 'none'" in page.headers["content-security-policy"]
    )


@pytest.mark.parametrize(
    "body",
    [
        "",
        "{",
        "[]",
        "{}",
        '{"texts": "a"}',
        '{"texts": [1]}',
        '{"texts": [[""]]}',
        '{"texts": [], "top_k": 0}',
        '{"texts": [], "\\ud83d": 1}',
        '{"texts": ["a"], "threshold": NaN}',
        "[" * 9999,
    ],
    ids=range(11),
)
def test_a_malformed_request_gets_422(body, served):
    assert served[1].post("/predict", content=body).status_code == 422


@pytest.mark.parametrize(
    "rest",
    [b"Content-Length: 9000000000\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\nffffff\r\n" + b"a" * 2_000_001],
    ids=range(2),
)
def test_too_large_a_body_gets_413_before_it_has_all_been_sent(rest, served):
    with socket.create_connection((served[1].base_url.host, served[1].base_url.port), 30) as connection:
        connection.sendall(b"POST /predict HTTP/1.1\r\nHost: localhost\r\n" + rest)
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_large_request_lets_small_ones_by_and_outlives_sigterm(served):
    job, client, _ = served
    with ThreadPoolExecutor(1) as pool:
        body, sent = json.dumps({"texts": ["李明在北京工作了很多年"] * 25_000}).encode(), threading.Event()

        def parts():
            yield body
            sent.set()

        large = pool.submit(client.post, "/predict", content=parts())
        assert sent.wait(60) and client.post("/predict", json={"texts": ["北京"]}).status_code == 200
        assert not large.done()
        job.send_signal(signal.SIGTERM)
        assert len(large.result().json()["documents"]) == 25_000
    assert job.wait(60) == 0


def test_requests_with_different_options_are_not_tagged_together(trained, sample):
    from nerlab.inference.server.batching import Batcher, Job

    tagger = nerlab.load(trained("bilstm_crf"))
    texts = [document.text for document in sample[:5]]
    jobs = [Job(tagger, texts, {"threshold": threshold}, lambda found: len(found.entities)) for threshold in (0, 1)]

    async def answers():
        batcher = Batcher()
        for job in jobs:
            batcher.submit(job)
        return [sum(await asyncio.wrap_future(job.result)) for job in jobs]

    assert list(map(bool, asyncio.run(answers()))) == [True, False]
