"""Opening a Hugging Face encoder."""

from typing import Any

from nerlab.errors import NerlabError, require


def pretrained(kind: str, name: str, **options: Any) -> Any:
    """`kind` is "Model", "Config" or "Tokenizer". Code that comes with a model is never run."""
    transformers = require("transformers", "transformers")
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        return getattr(transformers, f"Auto{kind}").from_pretrained(name, trust_remote_code=False, **options)
    except (OSError, ValueError, KeyError) as error:
        remedy = "Give the name of an encoder on the Hugging Face hub, or a folder that holds one."
        raise NerlabError(f"cannot load {name!r} ({str(error).splitlines()[0][:200]}). {remedy}") from None
