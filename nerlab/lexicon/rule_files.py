"""Reading rules. A line has a name or a /regular expression/, its label, and perhaps some options after tabs."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from nerlab.corpus.files.source import Source
from nerlab.errors import Location, NerlabError, excerpt, suggest
from nerlab.lexicon.list_files import CLASS_HEADING, WORD_HEADING
from nerlab.lexicon.patterns import CHECKS
from nerlab.lexicon.quantities import quantity_rules
from nerlab.lexicon.rules import REACHES, Action, Rules, normal
from nerlab.lexicon.wordlist import Lexicon

BUILT_IN: dict[str, Callable[[], str]] = {  # the rules that come with nerlab
    "personal": lambda: Path(__file__).with_name("personal.tsv").read_text("utf-8"),
    "quantities": quantity_rules,
}
_RULE = re.compile(r"(\S.*?)[ \t]+(\S+)")
_OPTION = re.compile(r"\t+(only|canonical|check)=([^\t]+)$| +(only|canonical|check)=(\S+)$")
_WITH_A_COUNT = re.compile(r"([^\sA-Za-z]+|[^\t]+(?=\t))\s+(?:\d+\s+(\S+)|(\S+)\s+\d+)")
_HEADER = re.compile(rf"(?i)({WORD_HEADING})[\t ]+([^\t]*\t)*({CLASS_HEADING})(\t.*)?")
_CHOICES = {"only": REACHES[1:], "check": tuple(CHECKS)}


class _Rule(NamedTuple):
    target: str
    action: Action
    reach: str


def _rule(line: str, place: Location) -> _Rule:
    options = {}
    while found := _OPTION.search(line):
        key, value = filter(None, found.groups())
        if value not in _CHOICES.get(key, [value]):
            raise NerlabError(f"there is no {key}={value}. {suggest(value, _CHOICES[key])}", place)
        options[key] = value
        line = line[: found.start()].rstrip()
    if not (rule := _RULE.fullmatch(line)):
        raise NerlabError(f"expected a name or a /pattern/, then its label, but found {excerpt(line)}.", place)
    if _is_pattern(rule[1]):
        try:
            re.compile(rule[1][1:-1])
        except (re.error, OverflowError, RecursionError) as error:
            raise NerlabError(f"this is not a regular expression ({error}). Fix this line.", place) from None
    action = Action(rule[2], options.get("canonical", ""), options.get("check", ""))
    return _Rule(rule[1], action, options.get("only", REACHES[0]))


def _is_pattern(target: str) -> bool:
    return bool(re.fullmatch("/.+/", target))


def _grouped(rules: list[_Rule]) -> Iterator[Rules]:
    for reach in REACHES:
        if of_reach := [rule for rule in rules if rule.reach == reach]:
            names = {normal(rule.target): str(rule.action) for rule in of_reach if not _is_pattern(rule.target)}
            patterns = [[rule.target[1:-1], str(rule.action)] for rule in of_reach if _is_pattern(rule.target)]
            yield Rules(Lexicon(list(names), [1] * len(names), list(names.values())), patterns, reach=reach)


def _entries(lines: Iterable[tuple[int, str]], name: str) -> list[tuple[Location, str]]:
    """Return the lines that are neither blank nor a comment, which starts with `# `."""
    return [(Location(name, number), line.strip()) for number, line in lines if line.strip() and line[:2] != "# "]


def _has_counts(entries: list[tuple[Location, str]]) -> bool:
    """Whether most lines are as in jieba's dictionaries, with a frequency before or after the label."""
    return 2 * sum(bool(_WITH_A_COUNT.fullmatch(line)) and line[0] != "/" for _, line in entries) > len(entries)


def _without_count(line: str) -> str:
    found = _WITH_A_COUNT.fullmatch(line)
    return f"{found[1]}\t{found[2] or found[3]}" if found and line[0] != "/" else line


def _check_parts(line: str, place: Location) -> None:
    """Raise NerlabError for a third part that is no option, and would be taken for the label."""
    name, *others = [cell.strip() for cell in line.split("\t") if cell.strip()]
    for cell in others[1:]:
        if not _OPTION.fullmatch(f"\t{cell}"):
            remedy = "Write only=, canonical= or check= with a value, or delete it."
            raise NerlabError(f"{excerpt(cell)} is not an option. {remedy}", place)
    if len(others) == 1 and re.search(r"\s", _OPTION.sub("", others[0])) and not name.startswith("/"):
        raise NerlabError(f"the label {excerpt(others[0])} has a space in it. Write it as one word.", place)


def _tidied(name: str | Path) -> list[tuple[Location, str]]:
    """Return the rules of a file, without a list's header or frequencies. A file wins over a `BUILT_IN` name."""
    if str(name) in BUILT_IN and not Path(name).is_file():
        return _entries(enumerate(BUILT_IN[str(name)]().split("\n"), 1), str(name))
    source = Source(Path(name).expanduser())
    entries = _entries(source.lines(), source.name)
    if entries and _HEADER.fullmatch(entries[0][1]):
        entries = entries[1:]
    if not entries:
        raise source.error("there are no rules in this file. Write a name and its label on each line.")
    if _has_counts(entries):
        entries = [(place, _without_count(line)) for place, line in entries]
    for place, line in entries:
        _check_parts(line, place)
    return entries


def _parsed(entries: list[tuple[Location, str]]) -> list[Rules]:
    return list(_grouped([_rule(line, place) for place, line in entries]))


def read_rules(name: str | Path) -> list[Rules]:
    """Return a set of rules for each reach, in the order in which they apply."""
    return _parsed(_tidied(name))


def tidied_rules(name: str | Path) -> str:
    """Return a file of rules as an export carries it: checked, and without its comments."""
    entries = _tidied(name)
    _parsed(entries)
    return "".join(f"{line}\n" for _, line in entries)


def rules_checksum(name: str | Path) -> str:
    return hashlib.sha256(ascii([line for _, line in _tidied(name)]).encode()).hexdigest()


def stored_rules(text: str, name: str) -> list[Rules]:
    """Read the rules that an export carries."""
    return _parsed(_entries(enumerate(text.split("\n"), 1), name))


def personal_rules() -> list[Rules]:
    return stored_rules(BUILT_IN["personal"](), "personal")
