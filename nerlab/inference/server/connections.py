"""A limit on idle connections. uvicorn's own begins only after a first answer, and ends with the next byte."""

import asyncio
from typing import Any

from uvicorn.protocols.http.h11_impl import H11Protocol

IDLE = 10  # seconds in which a request's headers must arrive
MOST_CONNECTIONS = 900  # below the usual limit of 1,024 open files


class BoundedProtocol(H11Protocol):
    _timer: asyncio.TimerHandle | None = None

    def _await_request(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(IDLE, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        if len(self.connections) > MOST_CONNECTIONS:
            transport.close()
        else:
            self._await_request()

    def on_response_complete(self) -> None:
        self._await_request()
        super().on_response_complete()
