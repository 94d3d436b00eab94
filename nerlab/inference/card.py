"""The model card that goes into a saved folder."""

import re
from typing import Any

from nerlab.features.spec import ModelSpec
from nerlab.scoring.counts import FIGURES


def literal(text: object) -> str:
    """Users' names stay text in Markdown."""
    return re.sub(r"[\\`*\[\]<>|&~#!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(str(text).split()))


def model_card(spec: ModelSpec, about: dict[str, Any]) -> str:
    data = about.get("data", {})
    files = ", ".join(f"{split} {literal(entry['file'])}" for split, entry in data.get("files", {}).items())
    rows = [
        f"| {split} | " + " | ".join(f"{100 * about[split][name]:.2f}" for name in FIGURES) + " |"
        for split in ("dev", "test")
        if about.get(split) and not (split == "dev" and about.get("dev_is_silver"))
    ]
    caveat = "The sample is small and model-labelled, so these scores are not a result.\n" * (
        data.get("name") == "sample"
    )
    agreement = about.get("agreement")
    if agreement:
        caveat += f"Agreement with its teacher on held-out text: {100 * agreement['agreement']:.2f}.\n"
    return f"""---
library_name: nerlab
pipeline_tag: token-classification
---

# A {spec.model} tagger, trained with nerlab

- Labels: {", ".join(map(literal, spec.scheme.labels))}
- Tag scheme: {spec.scheme.name}, over {"characters" if spec.splitter.unit == "char" else "tokens"}
- Data: {literal(data.get("name"))} ({files})

| split | precision | recall | F1 |
|---|---|---|---|
{chr(10).join(rows)}

{caveat}The JSON files hold strings from the training data: share this folder as you would the data.

```python
import nerlab

tagger = nerlab.load("path/to/this/folder")
print(tagger.predict(["南京市长江大桥"])[0].entities)
```

Or, from a shell: `nerlab predict path/to/this/folder --text 南京市长江大桥`

An export's `requirements.txt` lists all that tagging needs, beside `pip install --no-deps` of nerlab itself.
"""
