"""The papers that go into a saved folder: its model card, and the notices of what it holds."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nerlab.features.spec import ModelSpec
from nerlab.inference.store.saved import (
    APACHE,
    CARD,
    NOTICE,
    RULES,
    STEPS,
    THRESHOLDS,
    Saved,
    carried_rules,
    is_ready_model,
)
from nerlab.scoring.counts import FIGURES

_LICENCE = re.compile(r"CC BY(-SA)? \d\.\d")
_LISTED_RULES = 50
_NOTICES = Path(__file__).with_name("notices")


def literal(text: object) -> str:
    """Users' names stay text in Markdown."""
    return re.sub(r"[\\`*\[\]<>|&~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(str(text).split()))


def _terms(about: dict[str, Any]) -> dict[str, str]:
    """Of each named corpus and each base that a model has learnt from."""
    return about.get("base", {}).get("terms", {}) | about.get("data", {}).get("terms", {})


def lineage(name: str, about: dict[str, Any]) -> dict[str, Any]:
    """What a model that starts from this one must say of it."""
    return {"name": f"nerlab's {name}" if is_ready_model(name) else Path(name).name, "terms": _terms(about)}


def _encoders(spec: ModelSpec) -> list[str]:
    """The Hugging Face models whose weights or vectors it holds."""
    settings = spec.settings
    sources = [settings.get(f"{kind}_vectors") for kind in ("unit", "bigram", "word")] + settings.get(
        "subword_vectors", []
    )
    names = [re.sub(r"^hf:|:\d+$", "", source) for source in sources if source and source.startswith("hf:")]
    names += filter(None, [settings.get("transformer"), settings.get("encoder")])
    return list(dict.fromkeys(Path(name).name if Path(name).is_absolute() else name for name in names))


def licence_of(about: dict[str, Any]) -> str:
    """The Hub's name for the strictest of the terms. Those of a user's own data are not known."""
    found = [_LICENCE.search(text) for text in _terms(about).values()]
    if not found or not all(found):
        return "other" if found else "unknown"
    return max((bool(match[1]), match[0]) for match in found if match)[1].lower().replace(" ", "-")


def _language(spec: ModelSpec) -> str:
    """Chinese and English are told by their commonest words; any other is undetermined."""
    known = {item for vocabulary in spec.featuriser.vocabularies.values() for item in vocabulary.items[:300]}
    if known & {"的", "了", "在"} and not known & {"の", "に"}:
        return "zh"
    return "en" if len(known & {"the", "of", "and", "to"}) > 2 else "und"


def _front_matter(spec: ModelSpec, about: dict[str, Any]) -> str:
    fields = {"library_name": "nerlab", "pipeline_tag": "token-classification"}
    fields |= {"license": licence_of(about), "language": _language(spec)}
    on_the_hub = [
        name for name in _encoders(spec) if re.fullmatch(r"[\w-][\w.-]*/[\w.-]+", name) and not Path(name).exists()
    ]
    fields |= {"base_model": json.dumps(on_the_hub)} if on_the_hub else {}
    return "\n".join(["---", *(f"{name}: {value}" for name, value in fields.items()), "---"])


def _summary(spec: ModelSpec, about: dict[str, Any]) -> Iterator[str]:
    data = about.get("data", {})
    yield f"- Labels: {', '.join(map(literal, spec.scheme.labels))}"
    yield f"- Tag scheme: {spec.scheme.name}, over {'characters' if spec.splitter.unit == 'char' else 'tokens'}"
    yield f"- Data: {literal(data.get('name'))}"
    if base := about.get("base"):
        yield f"- Started from: {literal(base['name'])}"
    for name, terms in _terms(about).items():
        yield f"- Terms of {literal(name)}: {literal(terms)}"


def _scores(about: dict[str, Any]) -> Iterator[str]:
    splits = [
        split for split in ("dev", "test") if about.get(split) and not (split == "dev" and about.get("dev_is_silver"))
    ]
    rows = [
        f"| {'train' if split == 'dev' and about.get('dev_is_train') else split} | "
        + " | ".join(f"{100 * about[split][name]:.2f}" for name in FIGURES)
        + " |"
        for split in splits
    ]
    yield "\n".join(["| split | precision | recall | F1 |", "|---|---|---|---|", *rows])
    if about.get("data", {}).get("name") == "sample":
        yield "The sample is small and model-labelled, so these scores are not a result."
    if agreement := about.get("agreement"):
        yield f"Agreement with its teacher on held-out text: {100 * agreement['agreement']:.2f}."
    if cost := about.get("compact"):
        yield f"Its tables are compact, which changed F1 from {100 * cost['f1_before']:.2f} to {100 * cost['f1']:.2f}."


def _carried(files: dict[str, bytes]) -> Iterator[str]:
    if json.loads(files.get(STEPS, "{}")).get("consistent"):
        yield "It tags each name alike throughout a document. `--no-consistent` turns that off."
    if files.keys() & {THRESHOLDS, RULES}:
        yield "## Thresholds and rules\n\nThese apply whenever it tags. The scores above are without them."
    if THRESHOLDS in files:
        rows = [f"| {literal(label)} | {number:g} |" for label, number in json.loads(files[THRESHOLDS]).items()]
        yield "\n".join(["| label | threshold |", "|---|---|", *rows])
    for name in carried_rules(files):
        rules = [line for line in files[name].decode().splitlines() if line.strip() and not line.startswith("# ")]
        more = [f"- and {len(rules) - _LISTED_RULES:,} more, in `{name}`"] * (len(rules) > _LISTED_RULES)
        yield "\n".join([*(f"- {literal(rule)}" for rule in rules[:_LISTED_RULES]), *more])


_USE = """## Use

The model's vocabularies hold characters and words of its training data, and its weights were learnt from that data.

```python
import nerlab

tagger = nerlab.load("path/to/this/folder")
print(tagger.predict(["南京市长江大桥"])[0].entities)
```

Or, from a shell: `nerlab predict path/to/this/folder --text 南京市长江大桥`

An export's `requirements.txt` lists all that tagging needs, beside `pip install --no-deps` of nerlab itself.
"""


def model_card(spec: ModelSpec, saved: Saved) -> str:
    opening = [_front_matter(spec, saved.about), f"# A {spec.model} tagger, trained with nerlab"]
    summary = "\n".join(_summary(spec, saved.about))
    return "\n\n".join([*opening, summary, *_scores(saved.about), *_carried(saved.files), _USE])


def _notices(spec: ModelSpec, about: dict[str, Any]) -> Iterator[str]:
    if "jieba" in (spec.settings.get("lexicon"), spec.settings.get("class_vectors")):
        yield (_NOTICES / "jieba.txt").read_text("utf-8")
    if spec.splitter.simplified:
        yield (_NOTICES / "opencc.txt").read_text("utf-8")
    for name in _encoders(spec):
        yield f"It holds weights or vectors that come from the encoder {name}, whose own licence applies to them.\n"
    for name, terms in _terms(about).items():
        yield f"It has learnt from {name}, and may hold its strings. {terms}.\n"
    for licence in dict.fromkeys(found[0] for terms in _terms(about).values() for found in _LICENCE.finditer(terms)):
        _, kind, number = licence.lower().split()
        yield f"The text of {licence} is at https://creativecommons.org/licenses/{kind}/{number}/\n"


def papers(spec: ModelSpec, saved: Saved) -> dict[str, str]:
    notices = list(_notices(spec, saved.about))
    notice = "\n".join(["This model holds other people's work.\n", *notices])
    found = {CARD: model_card(spec, saved)}
    if notices:
        found[NOTICE] = notice
    if spec.splitter.simplified or any("bert-base" in name for name in _encoders(spec)):  # OpenCC's, or Google's
        found[APACHE] = (_NOTICES / "apache.txt").read_text("utf-8")
    return found
