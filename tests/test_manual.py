"""The manual's examples, run as they are written but for their size."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import torch

import nerlab
from nerlab.cli import COMMANDS, parser_of
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.models import registry
from nerlab.planning.compose import compose
from nerlab.planning.plan import check

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]


def blocks(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    """The words of each line of shell."""
    lines = (shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines())
    return [words for words in lines if words]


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


def test_the_tutorial(tiny, cli, monkeypatch):
    smaller = {
        "experiment=pretrained": ["trainer.max_epochs=1"],
        "audit": [*tiny("lattice_lstm")[1:], "--folds", "2"],
        "teacher=zh-large": ["teacher=zh"],
    }
    *steps, serve, curl, adapt = commands("docs/tutorial.md")
    steps.insert(-1, adapt)
    for program, *words in steps:
        if program == "python":
            monkeypatch.setattr(sys, "argv", words)
            runpy.run_path(ROOT / words[0].removeprefix("../../"), run_name="__main__")
        else:
            printed = cli(*words, *(more for word in words for more in smaller.get(word, ())))
    tagged = json.loads(printed.out)
    assert tagged["entities"]
    parts = [json.loads(Path(f"{name}.json").read_bytes()) for name in ("dev", "test", "first", "second")]
    assert len({task["data"]["text"] for tasks in parts for task in tasks}) == 300

    with subprocess.Popen([sys.executable, "-m", *serve[:-1], "0"], stderr=subprocess.PIPE, text=True) as server:
        try:
            port = next(filter(None, (re.search(r"127.0.0.1:(\d+)", line) for line in server.stderr)))[1]
            answer = httpx.post(curl[1].replace(serve[-1], port), content=curl[-1], trust_env=False, timeout=60)
        finally:
            server.terminate()
    assert list(map(nerlab.Document.from_dict, answer.json()["documents"])) == [nerlab.Document.from_dict(tagged)]


@pytest.mark.parametrize("page", ["README", "docs/tutorial"])
def test_a_chinese_page_has_the_commands_of_the_english_one(page):
    def code(name):
        inline = re.findall(r"`(nerlab [^`]+)`", (ROOT / name).read_text("utf-8"))
        python = [re.sub(r" *#.*", "", block) for block in blocks(name)]
        return commands(name), inline, python, blocks(name, "bash")

    assert code(f"{page}.zh.md") == code(f"{page}.md")


def test_every_command_has_an_example_and_every_example_parses():
    examples = [words[1:] for page in PAGES for words in commands(page) if words[0] == "nerlab"]
    in_a_table = re.findall(r"\| `nerlab ([^`]+)`", (ROOT / "README.md").read_text("utf-8"))
    examples = [words for words in examples + list(map(shlex.split, in_a_table)) if words != ["--version"]]
    assert {words[0] for words in examples} == set(COMMANDS)
    Path("thresholds.yaml").write_text("PER: 0.5")
    for name, *words in examples:
        parser = parser_of(name)
        words = words[: words.index(">")] if ">" in words else words
        options = parser.parse_args(words) if name in ("lexicon", "vectors") else parser.parse_intermixed_args(words)
        if name == "train" and not any(word.startswith("-") for word in words):
            check(compose(options.overrides))


def test_the_reference_pages_are_current_and_whole(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    reference = runpy.run_path(ROOT / "scripts" / "reference.py")
    assert sorted(name for names in reference["API"].values() for name in names) == sorted(nerlab.__all__)
    assert [name for name in nerlab.__all__ if "Example:" not in getattr(nerlab, name).__doc__] == []
    for path, text in reference["pages"]().items():
        assert path.read_text("utf-8") == text, "run `python scripts/reference.py`"


def test_the_examples_of_the_python_reference(trained, word_list, encoder, cli, monkeypatch):
    nerlab.export(trained("bilstm_crf"), "runs/mine")
    for split in ("train", "dev"):
        cli("convert", SAMPLE / f"{split}.ann", f"{split}.txt")
    for key in registry.ENCODERS:  # each registers itself only once, so that must not be in the copy
        registry.model_class(key)
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    monkeypatch.setattr(registry, "_heads", {key: registry.head_class(key) for key in registry.HEADS})
    smaller = {'"jieba"': repr(str(word_list)), "google-bert/bert-base-chinese": str(encoder)}
    names = run("\n".join(blocks("docs/api.md")), smaller)
    assert names["states"].shape == (1, 4, 20)
    assert Path("tagger/nerlab.json").exists()


def test_the_site_builds_in_strict_mode(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-d", tmp_path / "site"], cwd=ROOT, check=True)
    assert "蒸馏" in json.dumps(json.loads(Path("site/search/search_index.json").read_bytes()), ensure_ascii=False)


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


def test_an_ablation_of_the_lattice(word_list, cli, monkeypatch):
    [code] = (block for block in blocks("docs/own-model.md") if "OpenGate" in block)
    Path("open_gate.py").write_text(code, "utf-8")
    monkeypatch.setattr(registry, "code_files", [])
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    quick = [f"model.lexicon={word_list}", "model.hidden_size=16", "model.class_vectors=null", "trainer.max_epochs=3"]
    cli("train", "--code", "open_gate.py", "model=open_gate", *quick, "optim.lr=0.03", "run_dir=run")
    assert json.loads(cli("evaluate", "run", SAMPLE / "test.ann", "--json").out)["f1"] > 0.3


def test_a_head_with_a_focal_loss(tiny, cli, monkeypatch):
    [code] = (block for block in blocks("docs/own-model.md") if "Focal" in block)
    Path("focal.py").write_text(code, "utf-8")
    monkeypatch.setattr(registry, "code_files", [])
    monkeypatch.setattr(registry, "_heads", {key: registry.head_class(key) for key in registry.HEADS})
    cli(*commands("docs/own-model.md")[-1][1:], *tiny("bilstm_crf", "trainer.max_epochs=8"))
    assert nerlab.load("runs/focal").recogniser.engine.network.head.gamma == 1 and len(code.splitlines()) < 30
    assert json.loads(cli("evaluate", "runs/focal", SAMPLE / "test.ann", "--json").out)["f1"] > 0.2


def test_the_onnx_client_needs_neither_nerlab_nor_jieba(cli):
    cli(*next(words for words in commands("docs/export.md") if "onnx-file" in words)[1:])
    barring = "import sys; sys.modules.update(nerlab=None, jieba=None, torch=None)\n"
    printed = subprocess.check_output([sys.executable, "-X", "utf8", "-c", barring + blocks("docs/export.md")[0]])
    assert [line.split()[:2] for line in printed.decode().splitlines()] == [
        ["李明", "PER"],
        ["北京", "LOC"],
        ["腾讯公司", "ORG"],
    ]


def test_a_table_goes_through_pandas_duckdb_and_datasets():
    names = run("\n".join(block for block in blocks("docs/tables.md") if "pyspark" not in block), {})
    assert list(names["names"]["text"]) == ["李明", "北京", "腾讯公司"]
    assert [found and len(found) for found in names["dataset"]["entities"]] == [3, [], None]


@pytest.mark.skipif(not shutil.which("java"), reason="Spark needs Java, which is absent")
def test_a_table_goes_through_spark(monkeypatch):
    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    first, *_, last = blocks("docs/tables.md")
    assert [len(row.entities) for row in run(first + last, {})["rows"]] == [3, 0]


def test_a_model_is_released(trained, cli):
    runpy.run_path(ROOT / "scripts" / "sample.py")["start"]()
    for split in ("dev", "test"):
        cli("convert", SAMPLE / f"{split}.ann", f"{split}.jsonl")
    Path("fixes.tsv").write_text(blocks("docs/releasing.md", "tsv")[0], "utf-8")
    nerlab.export(trained("bilstm_crf"), "runs/teacher")
    printed = [cli(*words).out for _, *words in commands("docs/releasing.md")]
    assert printed[-2] == "[PER1]的电话是[PHONE1]\n"
    assert printed[-3] == Path("raw.txt").read_text("utf-8") != Path("safe.txt").read_text("utf-8")
    assert '"canonical": "Q956"' in Path("tagged.jsonl").read_text("utf-8")
    assert Path("silver.jsonl").stat().st_size and Path("changes.html").stat().st_size


def test_bert_under_the_hugging_face_trainer(encoder):
    [code] = (block for block in blocks("docs/crf.md") if "BertCRF" in block)
    names = run(code, {"google-bert/bert-base-chinese": str(encoder)})
    model, batch = names["model"].eval(), names["trainer"].data_collator(names["rows"])
    given = {name: batch[name] for name in ("input_ids", "attention_mask", "labels")}
    before, after = model(**given), names["BertCRF"].from_pretrained("bert-crf")(**given)
    assert 0 < before["loss"] < 10  # near uniform, over fewer than 5⁵ paths
    assert torch.equal(before["loss"], after["loss"]) and torch.equal(before["tags"], after["tags"])


def test_every_link_leads_somewhere():
    for page in PAGES:
        prose = re.sub(r"`[^`\n]+`", "", page.read_text("utf-8"))
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles], (page, anchor)
