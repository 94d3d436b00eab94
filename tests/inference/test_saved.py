import json
import shutil
from pathlib import Path

import pytest
import torch

import nerlab
from nerlab.corpus.io.reading import read_corpus

FIXTURES = Path(__file__).parent / "format_1"


@pytest.mark.parametrize("name", ["run", "bilstm_crf.ckpt", "onnx", "feature_crf"])
def test_models_of_format_1_predict_what_they_did(name):
    wanted = read_corpus(FIXTURES / f"{name}.jsonl").documents
    for document, before in zip(nerlab.load(FIXTURES / name).predict(wanted), wanted, strict=True):
        assert document.entities == before.entities
        assert [s.confidence for s in document.entities] == pytest.approx(
            [s.confidence for s in before.entities], abs=1e-3
        )


def test_a_run_of_format_1_takes_more_epochs(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "inputs", tmp_path / "inputs"))
    shutil.copytree(FIXTURES / "run", "run")
    overrides = """model=lattice_lstm scheme=bio data=files data.train=train.jsonl data.dev=train.jsonl run_dir=run
        model.unit_size=6 model.bigram_size=2 model.hidden_size=6 model.word_size=4 model.dropout=0 optim.lr=0.05
        model.lexicon=words.txt model.unit_vectors=vectors.vec model.word_vectors=vectors.vec model.ngram_scores=true
        optim.batch_size=4 trainer.max_epochs=13 trainer.patience=null"""
    printed = cli("train", *overrides.split()).err
    assert "Resuming from" in printed and "13/13" in printed and "12/13" not in printed


def test_a_run_of_format_1_that_stopped_inside_an_epoch_ends_as_it_would_have(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "inputs", tmp_path / "inputs"))
    shutil.copytree(FIXTURES.with_name("format_1_stopped"), "part")
    overrides = """data=files data.train=train.jsonl data.dev=train.jsonl run_dir=part model.unit_size=6
        model.bigram_size=2 model.hidden_size=6 optim.lr=0.05 optim.batch_size=2 trainer.max_epochs=4"""
    losses = [row["loss"] for row in nerlab.train(*overrides.split()).metrics["history"]]
    assert losses == pytest.approx([12.4613, 6.9202, 6.2017, 5.9898], abs=2e-3)  # that release's, uninterrupted


def edited(**changes):
    return lambda path: path.write_text(json.dumps(json.loads(path.read_bytes()) | changes))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("weights.safetensors", lambda path: path.write_bytes(path.read_bytes()[:99]), "truncated"),
        ("config.json", edited(model="os.system"), "altered|truncated"),
        ("lexicon.tsv", Path.unlink, "incomplete: lexicon.tsv"),
        ("nerlab.json", Path.unlink, "incomplete: nerlab.json"),
        ("nerlab.json", edited(format_version=99), "newer nerlab"),
        ("nerlab.json", edited(files={"../x": {"bytes": 1, "sha256": ""}}), "outside the folder"),
    ],
)
def test_a_damaged_folder_says_how(name, damage, message, trained, tmp_path):
    folder = shutil.copytree(trained("lattice_lstm").path / "model", tmp_path / "model")
    damage(folder / name)
    with pytest.raises(nerlab.NerlabError, match=message):
        nerlab.load(folder)


def test_a_checkpoint_is_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    torch.save({"nerlab": Trap()}, tmp_path / "a.ckpt")
    with pytest.raises(nerlab.NerlabError, match="more than tensors"):
        nerlab.load(tmp_path / "a.ckpt")
    assert not (tmp_path / "sprung").exists()


def test_an_export_replaces_only_an_export_and_only_once_it_is_whole(trained, tmp_path, monkeypatch):
    run, out = trained("bilstm_crf"), tmp_path / "out"
    nerlab.export(trained("hmm"), out)
    nerlab.export(run.path / "checkpoints" / "best.ckpt", out)
    assert (out / "weights.safetensors").read_bytes() == (run.path / "model" / "weights.safetensors").read_bytes()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Path, "write_bytes", lambda *_: 1 / 0)
        nerlab.export(trained("hmm"), out)
    assert nerlab.load(out).predict("北京") == nerlab.load(run).predict("北京") and list(tmp_path.iterdir()) == [out]
    (out / "notes.txt").touch()
    for target in (out, run.path, run.path / "model"):
        with pytest.raises(nerlab.NerlabError, match=r"Choose a"):
            nerlab.export(run, target)
