"""Opening a Hugging Face model, and refusing one that would give noise. Code that comes with a model is never run."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from nerlab.errors import NerlabError, require

OUT_OF_REACH = (
    "If the Hub is out of reach, set HF_ENDPOINT to a mirror, or give a local folder; "
    "HF_HUB_OFFLINE=1 keeps to the cache."
)
_SENTENCEPIECE = "Its vocabulary needs another package. Run `pip install sentencepiece protobuf`."
_SPECIAL_ONLY = 10  # a tokenizer whose files were not found has just its special tokens


def located(name: str) -> str:
    """A folder's full path, or else the name as it is."""
    folder = Path(name).expanduser()
    return str(folder.resolve()) if folder.is_dir() else name


def identity(name: str) -> object:
    """A key for what is cached from a model. For a folder, it changes when any of the files does."""
    folder = Path(located(name))
    if not folder.is_dir():
        return name
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return tuple((str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files)


def _remedy(name: str, error: Exception) -> str:
    folder = Path(located(name))
    if _has_pointer_files(folder):
        return "Its large files are only Git LFS pointers. Run `git lfs pull` in that folder."
    if any(folder.glob("*.model")) or re.search("(?i)sentencepiece|tiktoken", str(error).replace(name, "")):
        return _SENTENCEPIECE
    return "Give a folder that holds a whole model." if folder.is_dir() else f"Check the name. {OUT_OF_REACH}"


def _load(class_name: str, name: str, is_whole: Callable[[Any], bool] = lambda _: True, **options: Any) -> Any:
    """What the cache holds is used without asking the Hub, which may be slow or blocked."""
    transformers = require("transformers", "transformers")
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    load = partial(getattr(transformers, class_name).from_pretrained, located(name), trust_remote_code=False, **options)
    if not Path(located(name)).is_dir():
        with suppress(Exception):
            if is_whole(cached := load(local_files_only=True)):
                return cached
    try:
        return load()
    except Exception as error:  # the hub's client, safetensors and torch have no common base for their errors
        cause = (str(error) or type(error).__name__).strip().splitlines()[0][:200]
        raise NerlabError(f"cannot load {name!r} ({cause}). {_remedy(name, error)}") from None


def _has_pointer_files(folder: Path) -> bool:
    small = (path for path in folder.glob("*") if path.is_file() and path.stat().st_size < 1000)
    return any(path.read_bytes().startswith(b"version https://git-lfs") for path in small)


def load_config(name: str, depth: int | None = None, **options: Any) -> Any:
    """With `depth`, that of the model's first so many layers."""
    config = _load("AutoConfig", name, **options)
    if depth is None:
        return config
    if depth > config.num_hidden_layers:
        raise NerlabError(f"{name} has {config.num_hidden_layers} layers, not {depth}. Ask for fewer.")
    config.num_hidden_layers = max(depth, 1)
    if getattr(config, "layer_types", None):
        config.layer_types = config.layer_types[: config.num_hidden_layers]
    return config


def load_tokenizer(name: str, **options: Any) -> Any:
    """A tokenizer that gives offsets. The Chinese ALBERTs and RoBERTas come with BERT's vocabulary."""
    tokenizer = _load("AutoTokenizer", name, lambda found: len(found) > _SPECIAL_ONLY, **options)
    if len(tokenizer) <= _SPECIAL_ONLY:
        tokenizer = _load("BertTokenizerFast", name, **options)
    if len(tokenizer) <= _SPECIAL_ONLY:
        raise NerlabError(f"{name} has no tokenizer. Save one there, with tokenizer.save_pretrained.")
    if not tokenizer.is_fast:
        raise NerlabError(f"the tokenizer of {name} gives no offsets. Choose a model with a tokenizer.json.")
    return tokenizer


def load_model(name: str, depth: int | None = None, class_name: str = "AutoModel", **options: Any) -> Any:
    """In float32. Every weight must be found, but for the pooler's, which is never used."""
    config = load_config(name, depth, **options)
    model, report = _load(class_name, name, config=config, output_loading_info=True, **options)
    if missing := sorted(key for key in report["missing_keys"] if "pooler." not in key):
        cause = f"{name} lacks {len(missing)} of the weights that its configuration needs, such as {missing[0]}"
        raise NerlabError(f"{cause}. Save the model itself, not a wrapper, with save_pretrained.")
    unused = {key.partition(".")[0] for key in report["unexpected_keys"]} - {model.base_model_prefix, "cls", "lm_head"}
    if unused and class_name != "AutoModel":
        cause = f"{name} has layers of its own, which nerlab cannot run: {', '.join(sorted(unused))}"
        raise NerlabError(f"{cause}. Tag with its own code, and give the result to nerlab as data.silver.")
    return model.float()
