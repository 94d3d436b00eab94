"""Our own exports on the Hugging Face Hub: opening one, and uploading one."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from nerlab.errors import NerlabError, log, require
from nerlab.inference.store.saved import MANIFEST, open_model
from nerlab.models.embedders.hub import OUT_OF_REACH


def split_revision(name: str) -> tuple[str, str | None]:
    """NAME and REVISION from NAME@REVISION. A folder may have an @ in its name."""
    repository, _, revision = name.partition("@")
    return (name, None) if Path(name).expanduser().exists() else (repository, revision or None)


def _cause(error: Exception) -> str:
    return (str(error) or type(error).__name__).strip().splitlines()[0][:200]


def own_export(name: str) -> str | None:
    """The local folder of a repository or a folder that holds one of nerlab's exports, or else None."""
    folder = Path(name).expanduser()
    if folder.exists():
        return str(folder) if (folder / MANIFEST).is_file() else None
    client: Any = require("huggingface_hub", "transformers")
    repository, revision = split_revision(name)
    is_cached = {
        file: isinstance(client.try_to_load_from_cache(repository, file, revision=revision), str)
        for file in (MANIFEST, "config.json")
    }
    if is_cached[MANIFEST]:  # the Hub, which may be slow or blocked, is not asked about a whole copy
        with suppress(Exception):
            cached = client.snapshot_download(repository, revision=revision, local_files_only=True)
            return cached if open_model(cached) else None
    elif is_cached["config.json"]:
        return None
    try:
        client.hf_hub_download(repository, MANIFEST, revision=revision)
    except Exception:  # it is no export, or cannot be reached; loading it as a Hugging Face model will say which
        return None
    try:
        return str(client.snapshot_download(repository, revision=revision))
    except Exception as error:  # the client's errors have no common base
        raise NerlabError(f"cannot download {name} ({_cause(error)}). {OUT_OF_REACH}") from None


def push(folder: Path, repository: str, *, public: bool = False) -> str:
    """Upload an exported folder with its card, and return the repository's address."""
    api = require("huggingface_hub", "transformers").HfApi()
    try:
        created = api.create_repo(repository, private=not public, exist_ok=True)
        is_private = api.model_info(created.repo_id).private
        if not public and not is_private:
            raise NerlabError(f"{repository} exists and is public. Add --public, or choose another name.")
        if public and is_private:
            log.warning(f"{repository} exists and stays private, with its history. Open it in its settings on the Hub.")
        api.upload_folder(repo_id=created.repo_id, folder_path=folder, commit_message="Upload a nerlab tagger")
    except NerlabError:
        raise
    except Exception as error:  # likewise
        remedy = f"The export is in {folder}. Log in with `hf auth login`, and run the command again."
        raise NerlabError(f"cannot upload to {repository} ({_cause(error)}). {remedy}") from None
    return str(created)
