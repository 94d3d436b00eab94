"""Asking a server of OpenAI's chat protocol, through all that such servers do wrong."""

import ipaddress
import json
import os
import random
import threading
import time
from collections import Counter
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

from nerlab.errors import NerlabError, Unavailable, log, require
from nerlab.inference.foreign.chat_faults import Exhausted, NoAnswer, Rejected, fault_of
from nerlab.inference.foreign.chat_settings import Settings

_LONGEST_WAIT = 300  # seconds
_MOST_IN_A_ROW = 20  # failed texts, after which the job stops
_SHORTEST_KEY = 12  # characters. A shorter one is a placeholder, which may well be a word of the text.


def _retry_after(headers: Any) -> float | None:
    value = headers.get("retry-after", "")
    with suppress(ValueError):
        return max(0, float(value))
    with suppress(ValueError):
        return max(0, parsedate_to_datetime(value).timestamp() - time.time())
    return None


def _is_on_this_machine(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback or ipaddress.ip_address(host).is_unspecified
    return host == "localhost"


def _endpoint(url: str) -> str:
    """Any query stays one."""
    parts = urlsplit(url)
    return parts._replace(path=parts.path.rstrip("/") + "/chat/completions").geturl()


class Chat:
    """Threads share one. `stop` ends the waits of them all."""

    def __init__(self, settings: Settings, schema: dict[str, Any]) -> None:
        self.settings = settings
        self.requests = 0
        self.tokens = 0
        self.most_requests = settings.max_requests
        self.has_answered = False  # now or, as the cache shows, before
        self._formats: list[dict[str, Any] | None] = [
            {"type": "json_schema", "json_schema": {"name": "entities", "strict": True, "schema": schema}},
            {"type": "json_object"},
            None,
        ]
        optional = {"temperature": settings.temperature, "max_tokens": settings.max_tokens}
        self._parameters = {name: value for name, value in optional.items() if value is not None}
        self._failures = Counter[bool]()  # in a row: passing faults under True, and those of texts under False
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

    def _redacted(self, text: str) -> str:
        """Servers quote the key in their complaints."""
        return text.replace(self._key, "…") if len(self._key) >= _SHORTEST_KEY else text

    def _client(self) -> Any:
        """It follows no redirect, sends no header but ours, and goes through no proxy to reach this machine."""
        if os.getpid() not in self._clients:
            try:
                self._clients[os.getpid()] = require("httpx", "llm").Client(
                    headers={"Authorization": f"Bearer {self._key or 'none'}"},
                    timeout=self.settings.timeout,
                    trust_env=not _is_on_this_machine(self.settings.url),
                )
            except NerlabError:
                raise
            except (ImportError, ValueError) as error:
                raise NerlabError(f"cannot use the proxy that the environment names ({error}). Unset it.") from None
        return self._clients[os.getpid()]

    def _count_request(self) -> None:
        with self._lock:
            if self.requests == self.most_requests:
                remedy = "The answers so far are cached: raise it, or run the command again to resume."
                raise Unavailable(f"max_requests, {self.settings.max_requests:,}, has been reached. {remedy}")
            self.requests += 1

    def _passing(self, fault: Any, answer: str) -> str:
        """Describe a fault that may pass. Raise any that lies with the job or with the text."""
        cause = f"status {fault.status}: {self._redacted(' '.join(answer.split()))[:200]}"
        if fault.kind == "job":
            raise Unavailable(f"{self.settings.url}: {fault.meaning} ({cause}). Check url, model and key_from.")
        if fault.kind == "text":
            raise Rejected(cause)
        return cause

    def _post(self, body: dict[str, Any], stop: threading.Event) -> str:
        """The response's text. A passing fault, or a lost connection, is tried again."""
        httpx = require("httpx", "llm")
        url = self.settings.url
        for attempt in range(self.settings.retries + 1):
            if stop.is_set():
                raise NoAnswer("the job was stopped")
            self._count_request()
            wait: float | None = None
            try:
                response = self._client().post(_endpoint(url), json=body)
            except httpx.RequestError as error:
                cause = "no answer in time" if isinstance(error, httpx.TimeoutException) else "no connection"
                if cause == "no connection" and attempt == min(2, self.settings.retries) and not self.tokens:
                    raise Unavailable(f"cannot reach {url}. Start the server, or check url and any proxy.") from None
            else:
                if not (fault := fault_of(response.status_code, response.text)):
                    return str(response.text)
                cause = self._passing(fault, response.text)
                wait = _retry_after(response.headers)
            if attempt < self.settings.retries:
                stop.wait(min(0.5 * 2**attempt * random.uniform(0.75, 1) if wait is None else wait, _LONGEST_WAIT))
        raise Exhausted(cause)

    def _adapts(self, parameters: dict[str, Any], complaint: str) -> bool:
        """Whether a parameter that the server has named is now given up, as reasoning models demand."""
        changed = dict(parameters)
        if "max_completion_tokens" in complaint and "max_tokens" in changed:
            changed["max_completion_tokens"] = changed.pop("max_tokens")
        elif "temperature" in complaint and changed.pop("temperature", None) is not None:
            log.info(f"{self.settings.model} takes no temperature, so none is sent")
        if changed != parameters:
            self._parameters = changed
        return changed != parameters

    def _post_in_some_form(self, messages: list[dict[str, str]], stop: threading.Event) -> str:
        """The first response format that the server takes is used from then on."""
        formats = self._formats
        while True:
            parameters = self._parameters
            body: dict[str, Any] = {"model": self.settings.model, "messages": messages} | parameters
            body |= {"response_format": formats[0]} if formats[0] else {}
            try:
                text = self._post(body | self.settings.extra_body, stop)
            except Rejected as complaint:
                if not self._adapts(parameters, str(complaint)) and not (formats := formats[1:]):
                    raise
            else:
                self._formats = formats[:1]
                return text

    def _content(self, text: str) -> str:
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
            raise NoAnswer(f"the answer was cut off: finish_reason is {reason}")
        if not isinstance(content, str):
            raise NoAnswer("the answer is empty")
        return self._redacted(content)

    def ask(self, messages: list[dict[str, str]], stop: threading.Event) -> str:
        """The content of a whole answer."""
        return self._content(self._post_in_some_form(messages, stop))

    def note_answer(self) -> None:
        self.has_answered = True
        self._failures.clear()

    def note_failure(self, failure: NoAnswer) -> None:
        """Many in a row stop the job. Faults of texts do so only while no text has ever had an answer."""
        is_passing = isinstance(failure, Exhausted)
        self._failures[is_passing] += 1
        if self._failures[is_passing] >= _MOST_IN_A_ROW and (is_passing or not self.has_answered):
            self._failures.clear()
            remedy = "Run the command again to resume." if is_passing else "Check max_tokens and extra_body."
            raise Unavailable(f"{self.settings.url} keeps failing ({failure}). {remedy}")
