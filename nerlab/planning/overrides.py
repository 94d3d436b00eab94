"""Overrides as users type them, and as Hydra's grammar needs them."""

import re
from collections.abc import Sequence
from pathlib import Path

from nerlab.errors import NerlabError
from nerlab.planning.keys import traits_of
from nerlab.settings import Trait

_OTHER_PATHS = re.compile(r"hydra\.sweep\.dir|model\.(lexicon|encoder|transformer|\w+_file|(unit|bigram|word)_vectors)")
_PLAIN = re.compile(r"[\w./@%+*?|-]*", re.ASCII)
_ITEM = re.compile(r"""'[^']*'|"[^"]*"|\$\{[^}]*\}|([^\[\]{},:]+)""")
_PATH_ITEM = re.compile(r"""'[^']*'|"[^"]*"|([^\[\],]+)""")


def given(overrides: Sequence[str]) -> dict[str, str]:
    """The value of each key, less the + or ~ before it."""
    return {key.lstrip("+~"): value for key, _, value in (override.partition("=") for override in overrides)}


def quote(text: str) -> str:
    return "'" + re.sub(r"(\\*)('|$)", lambda match: match[1] * 2 + "\\'" * bool(match[2]), text) + "'"


def _quote_item(match: re.Match[str]) -> str:
    return match[0] if match[0].isascii() or not match[1] else quote(match[0].strip())


def _quote_path(match: re.Match[str]) -> str:
    return quote(match[0].strip()) if match[1] else match[0]


def quoted(override: str, *, sweep: bool = False) -> str:
    """Quote a value that Hydra's grammar would refuse or misread, such as a path with Chinese or brackets in it."""
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        raise NerlabError(f"{override!r} is not a setting. Write key=value, as in model=lattice_lstm.")
    traits = traits_of(key.lstrip("+"))
    is_path = Trait.PATH in traits or _OTHER_PATHS.fullmatch(key.lstrip("+"))
    if value.startswith(("'", '"', "${")) or (_PLAIN.fullmatch(value) and not (is_path and value[:1].isdigit())):
        return f"{key}{equals}{value}"
    is_list = Trait.PATHS in traits and value.startswith("[") and value.endswith("]")
    if is_path and (sweep or is_list) and not Path(value).exists():
        items = _PATH_ITEM.sub(_quote_path, value) if is_list else ",".join(map(quote, value.split(",")))
        return f"{key}={items}"
    if is_path or Trait.TEXT in traits:
        return f"{key}={quote(value)}"
    return f"{key}={_ITEM.sub(_quote_item, value)}"


def search_path(folder: Path) -> str:
    """The override that adds a folder of the user's own configs."""
    return f"hydra.searchpath=[{quote(f'file://{folder.resolve()}')}]"
