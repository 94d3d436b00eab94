"""Reading rules. A line has a name or a /regular expression/, its label, and perhaps some options after tabs."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from nerlab.corpus.source import Source, excerpt
from nerlab.errors import Location, NerlabError, log, suggest
from nerlab.lexicon.patterns import CHECKS
from nerlab.lexicon.rules import REACHES, Action, Rules, normal
from nerlab.lexicon.wordlist import Lexicon

PERSONAL = "personal"  # the name of the rules that come with nerlab
_PERSONAL_FILE = Path(__file__).with_name("personal.tsv")
_RULE = re.compile(r"(\S.*?)[ \t]+(\S+)")
_OPTION = re.compile(r"\t+(only|canonical|check)=([^\t]+)$| +(only|canonical|check)=(\S+)$")
_WITH_A_COUNT = re.compile(r"\S+\s+(\S+\s+\d+|\d+\s+\S+)")
_CHOICES = {"only": REACHES[1:], "check": tuple(CHECKS)}


class _Rule(NamedTuple):
    target: str
    action: Action
    reach: str


def rules_path(name: str | Path) -> Path:
    """A path that exists wins over the name."""
    is_ours = str(name) == PERSONAL and not Path(name).exists()
    return _PERSONAL_FILE if is_ours else Path(name).expanduser()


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
            raise NerlabError(f"this is not a regular expression ({error}). Mend it.", place) from None
    action = Action(rule[2], options.get("canonical", ""), options.get("check", ""))
    return _Rule(rule[1], action, options.get("only", REACHES[0]))


def _is_pattern(target: str) -> bool:
    return bool(re.fullmatch("/.+/", target))


def _grouped(rules: list[_Rule]) -> Iterator[Rules]:
    for reach in REACHES:
        if own := [rule for rule in rules if rule.reach == reach]:
            names = {normal(rule.target): str(rule.action) for rule in own if not _is_pattern(rule.target)}
            patterns = [[rule.target[1:-1], str(rule.action)] for rule in own if _is_pattern(rule.target)]
            yield Rules(Lexicon(list(names), [1] * len(names), list(names.values())), patterns, reach=reach)


def parse_rules(lines: Iterable[tuple[int, str]], name: str) -> list[Rules]:
    """A set for each reach, in the order in which they apply. `# ` starts a comment."""
    kept = [(number, line.strip()) for number, line in lines if line.strip() and not line.startswith("# ")]
    if not kept:
        raise NerlabError("there are no rules in this file. Write a name and its label on each line.", Location(name))
    counted = [number for number, line in kept if _WITH_A_COUNT.fullmatch(line) and not line.startswith("/")]
    if 2 * len(counted) > len(kept):
        cause = "these lines seem to hold frequencies, which are read as part of the name or as the label"
        log.warning(f"{Location(name, counted[0])}: {cause}. Leave only a name and its label.")
    return list(_grouped([_rule(line, Location(name, number)) for number, line in kept]))


def read_rules(name: str | Path) -> list[Rules]:
    source = Source(rules_path(name))
    return parse_rules(source.lines(), source.name)


def personal_rules() -> list[Rules]:
    return read_rules(_PERSONAL_FILE)
