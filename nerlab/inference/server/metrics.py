"""What the server reports to Prometheus."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest


class Metrics:
    def __init__(self, queue_length: Callable[[], int]) -> None:
        self._registry = registry = CollectorRegistry()
        self.requests = Counter("nerlab_requests", "Requests answered.", ["route", "status"], registry=registry)
        self.latency = Histogram("nerlab_request_seconds", "Time to an answer.", ["route"], registry=registry)
        self.characters = Counter("nerlab_characters", "Characters tagged.", registry=registry)
        queue = Gauge("nerlab_queue_requests", "Requests waiting or being tagged.", registry=registry)
        queue.set_function(queue_length)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)
