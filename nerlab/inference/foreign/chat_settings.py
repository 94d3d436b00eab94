"""The file that describes a language model: llm.yaml."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import yaml

from nerlab.corpus.files.source import Source
from nerlab.errors import Location, NerlabError
from nerlab.settings import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, build


@dataclass
class Settings:
    url: str
    model: str
    labels: dict[str, str]
    key_from: str | None = None  # the name of an environment variable
    examples: str | None = None
    instructions: str = ""
    concurrency: PositiveInt = 8
    max_requests: PositiveInt | None = None
    max_tokens: PositiveInt | None = None
    max_characters: PositiveInt = 2000  # of text in one request; a server would cut a longer one in silence
    temperature: NonNegativeFloat | None = 0
    extra_body: dict[str, Any] = field(default_factory=dict)  # the server's own parameters
    retries: NonNegativeInt = 5
    timeout: PositiveFloat = 120


def read_settings(path: Path) -> Settings:
    place = Location(str(path))
    text = Source(path).text
    try:
        values = yaml.safe_load(text)
    except yaml.YAMLError as error:  # whose own message would quote the line, and perhaps a key
        mark = getattr(error, "problem_mark", None)
        raise NerlabError(
            "this is not valid YAML. Fix this line.", Location(str(path), mark and mark.line + 1)
        ) from None
    if isinstance(values, dict) and {"key", "api_key"} & values.keys():
        raise NerlabError("a key does not belong in a file. Name its environment variable with key_from.", place)
    try:
        settings = build(Settings, values)
    except NerlabError as error:
        raise NerlabError(f"{error}. A language model needs a url, a model, and labels in words.", place) from None
    address = urlsplit(settings.url)
    if address.scheme not in ("http", "https") or not address.hostname or address.username:
        raise NerlabError("url must be like http://127.0.0.1:8080/v1, with no password in it.", place)
    if not settings.labels or not all(isinstance(label, str) for label in settings.labels):
        raise NerlabError('labels must give each label a description, as in PER: "the name of a person".', place)
    return settings
