"""Writing a model as a folder that needs nothing from the machine that trained it."""

import json
import random
from pathlib import Path

import numpy as np

from nerlab.corpus.sentences import Sentence
from nerlab.errors import NerlabError, Place, require
from nerlab.features.recipe import Recipe
from nerlab.files import refuse_overwriting
from nerlab.inference.card import model_card
from nerlab.inference.loading import PathLike, engine_of, fitting_together
from nerlab.inference.saved import CARD, GRAPH, MANIFEST, WEIGHTS, Saved, open_model, write_folder
from nerlab.models.base.engine import ChainEngine

REQUIREMENTS = "requirements.txt"
_NEEDED = """# With `pip install --no-deps` of nerlab itself, this is all that tagging needs.
numpy
onnxruntime>=1.20
rich
safetensors
"""


def _probes(recipe: Recipe) -> list[Sentence]:
    """Sentences of several lengths, strung together from the entities that the model was trained on."""
    chance, pieces = random.Random(0), [*recipe.entities, *recipe.featuriser.vocabularies["units"].items[:100], "☃"]
    sentences = []
    for length in (1, 2, 7, 30, 31, 200):
        words = " ".join(chance.choices(pieces, k=2 * length)).split() or ["☃"]
        units = (words if recipe.splitter.unit == "token" else "".join(words))[:length]
        places = range(len(units))
        sentences.append(Sentence(units, places, places, (units,) * len(recipe.splitter.columns)))
    return sentences


def _verify(reference: ChainEngine, exported: ChainEngine) -> None:
    encoded = reference.encode(_probes(reference.recipe))
    for rows in (np.arange(len(encoded.lengths)), np.arange(1)):
        wanted, got = (engine.chain(encoded.batch(rows)) for engine in (reference, exported))
        inside = wanted.paths >= 0
        error = max(
            np.abs(wanted.marginals - got.marginals).max(), np.abs(wanted.emissions - got.emissions)[inside].max()
        )
        if not error < 1e-2 or (wanted.paths != got.paths).mean() > 0.01:  # a near tie may fall either way
            remedy = "Nothing was written. Upgrade onnxruntime, or export a bundle."
            raise NerlabError(f"the ONNX graph disagrees with torch, by {error:.2g}. {remedy}")


def _as_onnx(saved: Saved, engine: ChainEngine) -> Saved:
    require("onnx", "onnx")
    from nerlab.inference.onnx.network import check_exportable, to_onnx

    check_exportable(engine.recipe.model)
    files = {name: data for name, data in saved.files.items() if name != WEIGHTS}
    files |= {GRAPH: to_onnx(engine.model), "tags.json": json.dumps(engine.tag_set.names).encode()}  # type: ignore[attr-defined]
    exported = Saved(files, saved.about)
    _verify(engine, engine_of(exported))  # type: ignore[arg-type]
    return exported


def _check_replaceable(folder: Path) -> None:
    """Only an earlier export is replaced, and only if nothing else has been put in it."""
    try:
        ours = {MANIFEST, CARD, REQUIREMENTS, *json.loads((folder / MANIFEST).read_bytes())["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        ours = set()
    if folder.exists() and (not folder.is_dir() or any(path.name not in ours for path in folder.iterdir())):
        raise NerlabError("this holds more than an exported model. Choose a new folder.", Place(str(folder)))


def export(model: PathLike, out: PathLike, format: str = "bundle") -> Path:
    """Write a run folder, a checkpoint or an exported model to the folder `out`, as a "bundle" or as "onnx"."""
    if format not in ("bundle", "onnx"):
        raise NerlabError(f"there is no export format {format!r}. Choose bundle or onnx.")
    source, folder = Path(model).expanduser(), Path(out).expanduser()
    saved = open_model(source)
    refuse_overwriting(folder, [source, source / "model"])
    _check_replaceable(folder)
    if GRAPH in saved.files and format == "bundle":
        raise NerlabError("an ONNX model cannot become a bundle. Export the run that it came from.", Place(str(source)))
    with fitting_together(source):
        engine = engine_of(saved)
    if format == "onnx" and GRAPH not in saved.files:
        saved = _as_onnx(saved, engine)  # type: ignore[arg-type]
    extras = {CARD: model_card(engine.recipe, saved.about, onnx=format == "onnx")}
    write_folder(folder, saved, extras | ({REQUIREMENTS: _NEEDED} if format == "onnx" else {}))
    return folder
