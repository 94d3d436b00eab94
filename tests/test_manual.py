"""The manual's examples, run as they are written but for their size."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import nerlab
from nerlab.corpus.datasets import SAMPLE
from nerlab.models import registry

ROOT = Path(__file__).parents[1]


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run(code, changes):
    for old, new in changes.items():
        assert old in code
        code = code.replace(old, new)
    exec(code, names := {"__name__": __name__})
    return names


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PL_GLOBAL_SEED", "PL_SEED_WORKERS"):  # so that what seed_everything sets is undone
        monkeypatch.setenv(name, "1")


@pytest.mark.parametrize("page", ["docs/lightning.md", "README.md"])
def test_lightning(page, word_list, cli):
    smaller = {"max_epochs=15": "max_epochs=2", "from_data(data": f"from_data(data, lexicon='{word_list}'"}
    names = run("\n".join(blocks(page)), smaller)
    scores = json.loads(cli("evaluate", names["best"].best_model_path, SAMPLE / "test.ann", "--json").out)
    assert scores["f1"] > 0
    assert names["scores"]["test/f1"] == pytest.approx(scores["f1"])


def test_a_users_encoder(tmp_path, cli, monkeypatch):
    Path("gru.py").write_text(blocks("docs/own-model.md")[0], "utf-8")
    train, predict = (shlex.split(line)[1:] for line in blocks("docs/own-model.md", "sh")[0].splitlines())
    monkeypatch.setattr(registry, "code_files", [])
    try:
        cli(*train, "trainer.max_epochs=3", "optim.lr=0.03")
        tagged = json.loads(cli(*predict).out)
        assert tagged["entities"]
        assert "bundle" in cli("export", "runs/gru", "graph", "--format", "onnx", status=1).err
        nerlab.export("runs/gru", "bundle")
    finally:
        registry._registered.pop("gru_crf")
    assert "--code" in cli("predict", "bundle", "--text", "李明", status=1).err

    (installed := tmp_path / "gru-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: gru\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[nerlab.plugins]\ngru = gru\n")
    program = (
        "import json, sys, nerlab; print(json.dumps(nerlab.load('bundle').predict([sys.argv[1]])[0].to_dict()));"
        "assert not {'pytorch_lightning', 'hydra'} & set(sys.modules)"
    )
    assert json.loads(subprocess.check_output([sys.executable, "-c", program, tagged["text"]])) == tagged


def test_bert_under_the_hugging_face_trainer(encoder):
    [code] = (block for block in blocks("docs/crf.md") if "BertCRF" in block)
    names = run(code, {"google-bert/bert-base-chinese": str(encoder)})
    model, batch = names["model"].eval(), names["trainer"].data_collator(names["rows"])
    given = {name: batch[name] for name in ("input_ids", "attention_mask", "labels")}
    before, after = model(**given), names["BertCRF"].from_pretrained("bert-crf")(**given)
    assert 0 < before["loss"] < 10  # near uniform, over fewer than 5⁵ paths
    assert torch.equal(before["loss"], after["loss"]) and torch.equal(before["tags"], after["tags"])


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        prose = re.sub(r"`[^`\n]+`", "", page.read_text("utf-8"))
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], (page, anchor)
