"""Write the manual's three reference pages from the docstrings, the commands' help and the configs."""

import argparse
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from settings_reference import settings

import nerlab
from nerlab.cli import COMMANDS, parser_of

ROOT = Path(__file__).parents[1]
_NOTICE = "<!-- Written by scripts/reference.py. Edit its sources, and run it again. -->"

# The public names by purpose, each with its public members.
API = {
    "Training and exporting": {"train": "", "Run": "", "export": ""},
    "Tagging": {
        "load": "",
        "Tagger": "predict stream predict_arrow predict_table labels heaviest",
        "Redactor": "redact redact_all restore hide save",
        "Document": "to_dict from_dict",
        "Span": "",
        "NerlabError": "",
    },
    "Lightning": {
        "NERDataModule": "",
        "TaggerModule": "from_data trainer_settings load_from_checkpoint loss",
        **dict.fromkeys(["BiLSTMCRF", "LatticeLSTMCRF", "SoftLexiconCRF", "CNNCRF", "TransformerCRF", "EMA"], ""),
        "SpanMetric": "update compute",
    },
    "Your own model": {
        "register": "",
        "Encoder": "forward",
        "Head": "loss forward moves candidates log_likelihoods",
        "Embedder": "forward",
        "Batch": "mask to",
    },
    "Layers": {
        "CRF": "for_scheme tags forward log_likelihood partial_log_likelihood log_partition decode top_k sample "
        "marginals pair_marginals entropy span_probability",
        "LatticeLSTM": "forward word_weights",
        "HMM": "fit log_likelihood forward backward posteriors viterbi sample baum_welch",
    },
}


def _signature(name: str, value: Any) -> str:
    """Names and defaults. The types are left to the prose, since their spelling varies with Python's version."""
    function = vars(value).get("__init__") if inspect.isclass(value) else value
    if not callable(function) or name in ("Tagger", "TaggerModule", "Batch"):  # which a user never constructs
        return name
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return name + str(inspect.Signature(parameters)).replace("<factory>", "…")


def _prose(docstring: str) -> Iterator[str]:
    """A Google-style docstring as paragraphs of Markdown."""
    opening, *sections = re.split(r"^(Args|Returns|Example):\n", docstring, flags=re.MULTILINE)
    yield opening.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        text = textwrap.dedent(body).strip()
        if title == "Args":
            yield re.sub(r"^([\w, ]*\w): ", r"- `\1`: ", re.sub(r"\n +", " ", text), flags=re.MULTILINE)
        elif title == "Returns":
            yield f"**Returns:** {text}"
        else:
            yield f"```python\n{text}\n```"


def api() -> Iterator[str]:
    yield "# Python reference"
    yield (
        "These are all the public names of the package. The examples assume a trained model in `runs/mine`, "
        "labelled files `train.txt` and `dev.txt`, and this start:"
    )
    yield (
        "```python\nimport pytorch_lightning as pl\nimport torch\n\nimport nerlab\n\n"
        'data = nerlab.NERDataModule("sample")\nmodule = nerlab.BiLSTMCRF.from_data(data)\n```'
    )
    for purpose, names in API.items():
        yield f"## {purpose}"
        for name, members in names.items():
            value = getattr(nerlab, name)
            yield f"### {name}"
            yield f"`nerlab.{_signature(name, value)}`"
            yield from _prose(inspect.getdoc(value) or "")
            for member in members.split():
                yield f"**`{_signature(f'{name}.{member}', getattr(value, member))}`**"
                yield from _prose(inspect.getdoc(getattr(value, member)) or "")


def _table(heading: str, rows: list[tuple[str, ...]]) -> str:
    lines = [f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |" for row in rows]
    return "\n".join([heading, "|---" * len(rows[0]) + "|", *lines])


def _arguments(parser: argparse.ArgumentParser, actions: list[argparse.Action]) -> str:
    formatter = parser._get_formatter()
    rows: list[tuple[str, ...]] = []
    for action in actions:
        value = formatter._format_args(action, action.dest.upper())
        spelling = " ".join([", ".join(action.option_strings), value if action.nargs != 0 else ""]).strip()
        rows.append((f"`{spelling}`", formatter._expand_help(action) if action.help else ""))
    return _table("| argument | meaning |", rows)


def _command(parser: argparse.ArgumentParser, shared: dict[str, str], level: str) -> Iterator[str]:
    """A titled group of flags is described once, in `shared`."""
    yield f"{level} {parser.prog}"
    purpose, _, rest = (parser.description or "").partition(" For example: ")
    example, _, details = rest.partition("\n")
    yield from filter(None, [purpose.strip(), example and f"```sh\n{example}\n```", details.strip()])
    actions = [*parser._positionals._group_actions, *parser._optionals._group_actions[1:]]
    branches = [action for action in actions if isinstance(action, argparse._SubParsersAction)]
    if plain := [action for action in actions if action not in branches]:
        yield _arguments(parser, plain)
    for group in parser._action_groups[2:]:
        shared.setdefault(str(group.title), _arguments(parser, group._group_actions))
        yield f"It also takes the [{group.title} flags](#{group.title}-flags)."
    for action in branches:
        for branch in action.choices.values():
            yield from _command(branch, shared, level + "#")


def commands() -> Iterator[str]:
    yield "# Command reference"
    yield "Each command prints the same with `--help`, as in `nerlab predict --help`."
    rows: list[tuple[str, ...]] = [(f"[`{name}`](#nerlab-{name})", purpose) for name, purpose in COMMANDS.items()]
    yield _table("| command | what it does |", rows)
    shared: dict[str, str] = {}
    for name in COMMANDS:
        yield from _command(parser_of(name), shared, "##")
    for title, table in shared.items():
        yield f"## {title.capitalize()} flags"
        yield table


def pages() -> dict[Path, str]:
    return {
        ROOT / "docs" / f"{page.__name__}.md": "\n\n".join([*page(), _NOTICE]) + "\n"
        for page in (api, commands, settings)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
