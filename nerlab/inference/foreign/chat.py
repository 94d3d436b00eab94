"""Asking a server of OpenAI's chat protocol, through all that such servers do wrong."""

import json
import os
import random
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

from nerlab.errors import NerlabError, require
from nerlab.settings import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

_LONGEST_WAIT = 300  # seconds
_FATAL = {401: "the key was refused", 403: "access was refused", 402: "payment is required", 404: "it was not found"}
_MOST_IN_A_ROW = 20  # failed texts, after which the server is taken to be down


@dataclass
class Settings:
    """The keys of llm.yaml."""

    url: str
    model: str
    labels: dict[str, str]
    key_from: str | None = None  # the name of an environment variable
    examples: str | None = None
    instructions: str = ""
    concurrency: PositiveInt = 8
    max_requests: PositiveInt | None = None
    max_tokens: PositiveInt | None = None
    temperature: NonNegativeFloat | None = 0
    retries: NonNegativeInt = 5
    timeout: PositiveFloat = 120


class NoAnswer(Exception):
    """This text gets no answer, though others may."""


class _Rejected(NoAnswer):
    """Status 400 or 422, which may be for the response format that was asked for."""


def _retry_after(headers: Any) -> float | None:
    value = headers.get("retry-after", "")
    with suppress(ValueError):
        return max(0, float(value))
    with suppress(ValueError):
        return max(0, parsedate_to_datetime(value).timestamp() - time.time())
    return None


class Chat:
    """Threads share one. `stop` ends the waits of them all."""

    def __init__(self, settings: Settings, schema: dict[str, Any]) -> None:
        self.settings = settings
        self.requests = 0
        self.tokens = 0
        self._formats: list[dict[str, Any] | None] = [
            {"type": "json_schema", "json_schema": {"name": "entities", "strict": True, "schema": schema}},
            {"type": "json_object"},
            None,
        ]
        self._failures = 0  # in a row
        self._lock = threading.Lock()
        self._clients: dict[int, Any] = {}  # by process, since a connection does not outlive a fork
        self._client()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_clients": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def _key(self) -> str:
        name = self.settings.key_from
        if name and not os.environ.get(name, "").strip():
            raise NerlabError("the environment variable that key_from names is not set. Set it to the server's key.")
        return os.environ[name].strip() if name else ""

    def redacted(self, text: str) -> str:
        """Servers quote the key in their complaints."""
        return text.replace(self._key, "…") if self._key else text

    def _client(self) -> Any:
        """It follows no redirect, and takes no address, key or account from OpenAI's own variables."""
        if os.getpid() not in self._clients:
            openai = require("openai", "llm")
            self._clients[os.getpid()] = openai.OpenAI(
                base_url=self.settings.url,
                api_key=self._key or "none",
                default_headers={"OpenAI-Organization": openai.Omit(), "OpenAI-Project": openai.Omit()},
                max_retries=0,
                timeout=self.settings.timeout,
                http_client=openai.DefaultHttpxClient(follow_redirects=False),
            )
        return self._clients[os.getpid()]

    def _count_request(self) -> None:
        with self._lock:
            if self.requests == self.settings.max_requests:
                remedy = "The answers so far are cached: raise it, or run the command again to go on."
                raise NerlabError(f"max_requests, {self.requests:,}, has been reached. {remedy}")
            self.requests += 1

    def _post(self, body: dict[str, Any], stop: threading.Event) -> str:
        """The response's text. Status 408, 429 and 5xx, and a lost connection, are tried again."""
        openai = require("openai", "llm")
        for attempt in range(self.settings.retries + 1):
            if stop.is_set():
                raise NoAnswer("the job was stopped")
            self._count_request()
            wait = 0.5 * 2**attempt * random.uniform(0.75, 1)
            try:
                return str(self._client().chat.completions.with_raw_response.create(**body).text)
            except openai.APIStatusError as error:
                status = error.status_code
                cause = f"status {status}: {self.redacted(' '.join(error.response.text.split()))[:200]}"
                if status in _FATAL or status < 400:
                    what = _FATAL.get(status, "it redirects elsewhere")
                    raise NerlabError(
                        f"{self.settings.url}: {what} ({cause}). Check url, model and key_from."
                    ) from None
                if status < 500 and status not in (408, 429):
                    raise _Rejected(cause) from None
                asked = _retry_after(error.response.headers)
                wait = wait if asked is None else asked
            except openai.APIConnectionError as error:
                cause = "no answer in time" if isinstance(error, openai.APITimeoutError) else "no connection"
                if cause == "no connection" and attempt == min(2, self.settings.retries) and not self.tokens:
                    raise NerlabError(f"cannot reach {self.settings.url}. Start the server, or check url.") from None
            if attempt < self.settings.retries:
                stop.wait(min(wait, _LONGEST_WAIT))
        raise NoAnswer(cause)

    def _post_in_some_format(self, body: dict[str, Any], stop: threading.Event) -> str:
        """The first response format that the server takes is used from then on."""
        formats = self._formats
        for index, response_format in enumerate(formats):
            try:
                text = self._post(body | ({"response_format": response_format} if response_format else {}), stop)
            except _Rejected:
                if index == len(formats) - 1:
                    raise
            else:
                self._formats = min(self._formats, formats[index:], key=len)
                break
        return text

    def ask(self, messages: list[dict[str, str]], stop: threading.Event) -> str:
        """The content of a whole answer."""
        settings = self.settings
        optional = {"temperature": settings.temperature, "max_tokens": settings.max_tokens}
        body = {"model": settings.model, "messages": messages} | {k: v for k, v in optional.items() if v is not None}
        try:
            text = self._post_in_some_format(body, stop)
        except NoAnswer as error:
            self._failures += not stop.is_set()
            if self._failures >= _MOST_IN_A_ROW:
                self._failures = 0
                raise NerlabError(f"{settings.url} keeps failing ({error}). Run the command again to go on.") from None
            raise
        self._failures = 0
        try:
            response = json.loads(text)
            with self._lock:
                self.tokens += int((response.get("usage") or {}).get("total_tokens") or 0)
            choice = response["choices"][0]
            reason = choice.get("finish_reason")
            content = choice["message"]["content"]
        except (ValueError, KeyError, IndexError, TypeError, AttributeError):
            raise NoAnswer("the response is not a chat completion") from None
        if reason in ("length", "content_filter"):
            raise NoAnswer("the answer was cut off")
        if not isinstance(content, str):
            raise NoAnswer("the answer is empty")
        return self.redacted(content)
