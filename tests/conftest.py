import os
from functools import cache
from itertools import product
from pathlib import Path

import pytest
import torch
from hypothesis import HealthCheck, settings

import nerlab
from nerlab.cache import cache_folder
from nerlab.cli import main
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE

if not torch.cuda.is_available():
    os.environ.setdefault("TRITON_INTERPRET", "1")  # before Triton is imported

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HOME", os.environ.get("HF_HOME") or str(cache_folder().parent / "huggingface"))
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def encoder(tmp_path_factory):
    """A small BERT with random weights, which takes 32 pieces at most."""
    from transformers import BertConfig, BertModel, BertTokenizerFast

    folder = tmp_path_factory.mktemp("encoder")
    characters = sorted(filter(str.isalpha, set((SAMPLE / "train.ann").read_text("utf-8").lower())))
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "play", "##ing", *characters]
    (folder / "vocab.txt").write_text("\n".join(pieces), "utf-8")
    BertTokenizerFast.from_pretrained(folder).save_pretrained(folder)
    sizes = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 16}
    torch.manual_seed(0)
    BertModel(BertConfig(vocab_size=len(pieces), max_position_embeddings=32, **sizes)).save_pretrained(folder)
    return folder


@pytest.fixture(scope="session")
def corpora():
    """The folder of real corpora."""
    root = Path(os.environ.get("NERLAB_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (root / "resume").is_dir():
        pytest.skip("the real corpora are absent: point NERLAB_DATA at them")
    return root.resolve()


TINY = (
    "model.unit_size=12",
    "model.bigram_size=4",
    "model.spelling_size=6",
    "model.hidden_size=10",
    "model.dropout=0.1",
    "model.class_vectors=null",
    "model.embedding_scale=1",
    "optim.lr=0.05",
    "optim.batch_size=16",
    "trainer.max_epochs=3",
)


@pytest.fixture(scope="session")
def word_list(tmp_path_factory):
    """A small lexicon, since jieba's takes a second to read."""
    names = {span.text for document in read_corpus(SAMPLE / "train.ann").documents for span in document.entities}
    lines = [f"{name} 5 nz" for name in sorted(names)[::2]] + [
        "南京",
        "南京市",
        "市长",
        "长江",
        "长江大桥",
        "大桥",
        "new york",
    ]
    path = tmp_path_factory.mktemp("lexicon") / "words.txt"
    path.write_text("\n".join(lines), "utf-8")
    return path


@pytest.fixture(scope="session")
def tiny(word_list):
    """The overrides for a model that trains on the sample in a second."""

    def overrides(model="bilstm_crf", *more):
        lattice = [f"model.lexicon={word_list}", "model.word_size=6"] * (model in ("lattice_lstm", "softlexicon"))
        sizes = {
            "feature_crf": ["model.evaluations=15"],
            "bilstm_crf": TINY,
            "lattice_lstm": TINY,
            "softlexicon": TINY,
            "cnn_crf": TINY,
        }.get(model, ())
        return [f"model={model}", *sizes, *lattice, *map(str, more)]

    return overrides


@pytest.fixture(scope="session")
def trained(tiny, tmp_path_factory):
    """A tiny run for the given overrides, trained once and shared: treat it as read-only."""
    return cache(lambda *more: nerlab.train(*tiny(*more), f"run_dir={tmp_path_factory.mktemp('run')}"))


@pytest.fixture(scope="session")
def sample():
    return read_corpus(SAMPLE / "test.ann").documents


@pytest.fixture
def cli(capsys):
    """Run the command in this process, check its status, and return what it printed."""

    def run(*arguments, status=0):
        capsys.readouterr()
        found, printed = main([str(argument) for argument in arguments]), capsys.readouterr()
        assert found == status, printed
        return printed

    return run


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def english(tmp_path_factory):
    """A column file with POS tags, in a language with spaces."""
    people, places = ["Ann Lee", "Bob", "Carla Diaz", "Dmitri"], ["New York", "Oslo", "Lima", "San Jose"]
    blocks = []
    for person, place, verb in product(people, places, ["visited", "left", "likes"]):
        rows = [f"{word} NNP {'BI'[n]}-PER" for n, word in enumerate(person.split())] + [f"{verb} VB O"]
        blocks.append("\n".join(rows + [f"{w} NNP {'BI'[n]}-LOC" for n, w in enumerate(place.split())] + [". . O"]))
    path = tmp_path_factory.mktemp("english") / "train.txt"
    path.write_text("\n\n".join(blocks))
    return path
