"""`nerlab serve` under one client and under many, each of which sends a sentence at a time."""

import asyncio
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import nerlab
from benchmarks.context import prepared, trained
from benchmarks.timing import Row, duration

_SECONDS, _ROUNDS, _MANY = 2, 3, 32


async def _client(port: int, documents: list[nerlab.Document], until: float) -> list[float]:
    """Bare HTTP, since a library's client would cost more than the server. Every answer is checked."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    latencies = list[float]()
    while (started := time.perf_counter()) < until:
        wanted = documents[len(latencies) % len(documents)]
        body = json.dumps({"texts": [wanted.text]}).encode()
        writer.write(b"POST /predict HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s" % (len(body), body))
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        answer = await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
        latencies.append(time.perf_counter() - started)
        assert nerlab.Document.from_dict(json.loads(answer)["documents"][0]) == wanted
    writer.close()
    return latencies


async def _load(port: int, documents: list[nerlab.Document], clients: int) -> list[float]:
    until = time.perf_counter() + _SECONDS
    found = await asyncio.gather(*(_client(port, documents[n::clients], until) for n in range(clients)))
    return [latency for times in found for latency in times]


def _figures(latencies: list[float]) -> str:
    points = statistics.quantiles(latencies, n=100)
    rate = len(latencies) / _SECONDS / _ROUNDS
    return f"{rate:,.0f} requests/s; median {duration(points[49])}; 99th percentile {duration(points[98])}"


def serving() -> Iterator[Row]:
    run = trained("lattice_lstm")
    texts = prepared("experiment=benchmark", "model=bilstm_crf")[0].test
    documents = nerlab.load(run).predict([document.text for document in texts])
    command: list[Any] = [sys.executable, "-m", "nerlab", "serve", run.path, "--port", "0", "--threads", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            port = int(next(line for line in server.stderr or () if line.startswith("Serving")).rpartition(":")[2])
            rounds = [[asyncio.run(_load(port, documents, n)) for n in (_MANY, 1)] for _ in range(_ROUNDS)]
        finally:
            server.terminate()
    many, one = ([latency for times in side for latency in times] for side in zip(*rounds, strict=True))
    yield Row(
        f"serve, lattice_lstm, {_MANY} clients",
        "one client",
        _figures(many),
        _figures(one),
        f"{len(many) / len(one):.3g}×",
    )
