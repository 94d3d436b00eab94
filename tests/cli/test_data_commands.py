import json
import re
import subprocess
import sys

import pytest

from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.splits.datasets import SAMPLE

GOLD = "张 B-PER\n三 I-PER\n在 O\n\n北 B-LOC\n京 I-LOC\n"


def test_score_gives_every_figure_of_conlleval(corpora, cli):
    scores = json.loads(cli("score", corpora / "conlleval/output.txt", "--json").out)
    figures = [scores[key] for key in ("tokens", "gold", "predicted", "correct")]
    figures += [100 * scores[key] for key in ("accuracy", "precision", "recall", "f1")]
    for row in scores["per_type"].values():
        figures += [100 * row["precision"], 100 * row["recall"], 100 * row["f1"], row["predicted"]]
    wanted = re.findall(r" (\d+(?:\.\d+)?)", (corpora / "conlleval/result.txt").read_text())
    assert figures == pytest.approx(list(map(float, wanted)), abs=0.005)


def test_score_across_formats_with_a_paired_test(cli, write):
    first = write('{"text": "张三 在", "label": [[0, 2, "PER"]]}\n{"text": "北京", "label": []}', "a.jsonl")
    scores = json.loads(cli("score", write(GOLD), first, write(GOLD), "--json").out)
    assert (scores["precision"], scores["recall"], scores["paired"]["f1"]) == (1, 0.5, 1)


@pytest.mark.parametrize(
    ("predicted", "message"),
    [
        (GOLD.replace("京", "方"), r"b.txt:6: .*'方' where .*file.txt:6 has '京'"),
        (GOLD.replace("\n\n", "\n"), r"b.txt:4: .*the sentence's end"),
        (GOLD.split("\n\n")[0], r"file.txt:5: .*predictions end"),
        (GOLD + "\n啊 O\n", r"b.txt:8: .*gold file ends"),
    ],
)
def test_files_that_do_not_line_up_are_refused_at_the_first_difference(predicted, message, cli, write):
    assert re.search(message, cli("score", write(GOLD), write(predicted, "b.txt"), status=1).err)


def test_convert_relabels_and_changes_the_scheme(cli, write):
    out = cli(
        "convert", write(GOLD), "-", "--to", "conll", "--scheme", "BMES", "--rename", "PER=人", "--drop", "LOC"
    ).out
    assert out == "张\tB-人\n三\tE-人\n在\tO\n\n北\tO\n京\tO\n\n"


def test_convert_keeps_pos_tags_and_words(cli, write):
    assert cli("convert", write("我/r 爱/v 北京/ns\n"), "-", "--to", "conll").out == "我\tr\n爱\tv\n北京\tns\n\n"
    assert cli("convert", write("我 爱 北京\n"), "-", "--to", "conll").out.split()[1::2] == [
        "S-WORD",
        "S-WORD",
        "B-WORD",
        "E-WORD",
    ]


def test_a_split_is_seeded_and_loses_nothing(cli, tmp_path):
    def parts(name, seed):
        cli("convert", SAMPLE / "test.ann", tmp_path / f"{name}.jsonl", "--split", "80,10,10", "--seed", seed)
        return [
            [d.text for d in read_corpus(tmp_path / f"{name}.{s}.jsonl").documents] for s in ("train", "dev", "test")
        ]

    first = parts("a", 1)
    assert first == parts("b", 1) != parts("c", 2)
    assert list(map(len, first)) == [40, 5, 5] and len({text for part in first for text in part}) == 50


def test_output_never_replaces_the_input(cli, write, tmp_path):
    path = write(GOLD)
    (tmp_path / "link.conll").symlink_to(path)
    for output in (path, tmp_path / "link.conll", tmp_path / "file.ann"):
        assert re.search("overwrite the input|would be replaced", cli("convert", path, output, status=1).err)
    assert "overwrite the input" in cli("score", path, path, "--report", path, status=1).err
    assert path.read_text("utf-8") == GOLD


def test_check_finds_each_fault_at_its_line(cli, write):
    train = write((GOLD + "\n") * 10 + "张 B-LOC\n三 I-LOC\n\n李 I-PER\n\n王 B-Per\n", "train.txt")
    dev = write('{"text": "北京", "label": []}\n{"text": "a b", "label": [[0, 2, "NEW"]]}', "dev.jsonl")
    found = json.loads(cli("check", dev, train, "--json", status=1).out)["findings"]
    places = {
        f["message"].split(":")[0]: (f["grade"], f["examples"][0].split(": ")[0].split("/")[-1])
        for f in found
        if f["examples"]
    }
    assert places == {
        "ill-formed tags, repaired as conlleval does": ("warn", "train.txt:74"),
        "spans with white space at an edge": ("warn", "dev.jsonl:2"),
        "strings labelled in more than one way": ("warn", "train.txt:71"),
        "near-duplicate label names": ("warn", "train.txt:76"),
        "labels with under 10 spans in train": ("warn", "train.txt:76"),
        "labels absent from train": ("fail", "dev.jsonl:2"),
        "sentences shared between splits": ("fail", "dev.jsonl:1"),
    }


def test_the_sample_is_clean(cli):
    assert "\nfail" not in cli("check", *SAMPLE.iterdir()).out


def test_the_report_is_self_contained_with_the_surest_mistakes_first(cli, write, tmp_path):
    texts = ["<script>x", "乙乙", "丙丙"]
    gold = write("\n".join(json.dumps({"text": t, "label": [[0, 2, "<b>"]]}) for t in texts), "gold.jsonl")
    spans = ([{"start": 0, "end": 1, "label": "X", "confidence": p}] for p in (0.2, 0.9, 0.5))
    predicted = write("\n".join(json.dumps({"text": t, "entities": s}) for t, s in zip(texts, spans, strict=True)))
    cli("score", gold, predicted, "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert re.findall(r"<small>line (\d)", page) == ["2", "3", "1"]
    assert page.count("<script>") == 1 and "<b>" not in page and not re.search("src=|href=|url\\(", page)


def test_the_light_commands_and_layers_import_nothing_heavy(write, tmp_path):
    path = str(write(GOLD))
    program = f"""
import sys
from nerlab.cli import main
for arguments in (["check", {path!r}], ["score", {path!r}, {path!r}], ["convert", {path!r}, "-"]):
    assert main(arguments) == 0
assert "torch" not in sys.modules
from nerlab import CRF
assert not {{"pytorch_lightning", "hydra"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
