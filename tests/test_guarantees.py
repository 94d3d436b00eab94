"""A test for each guarantee. Each walks the product's own tables, so a new command, format or setting is covered."""

import json
from argparse import Namespace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nerlab
from nerlab.cli import COMMANDS, parser_of
from nerlab.cli.paths import OUTPUTS, guarded
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.formats import FORMATS, WRITERS
from nerlab.corpus.formats.writers.target import Target
from nerlab.corpus.io.reading import read_corpus
from nerlab.corpus.io.streaming import read_blocks
from nerlab.corpus.io.writing import write_documents
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.corpus.text.document import FAILURE
from nerlab.inference.store.saved import open_model
from nerlab.models.registry import CLASSICAL
from nerlab.planning.compose import compose
from nerlab.planning.keys import traits_of
from nerlab.planning.plan import make_plan
from nerlab.planning.profile import CorpusProfile
from nerlab.settings import Trait
from nerlab.training.grouping import RunRecord

NUMBERS = st.lists(st.integers(0, 11), min_size=2, max_size=20)
PLAN = make_plan(compose(), CorpusProfile(1000))
READABLE = [name for name in WRITERS if FORMATS[name].reader and name != "segmented"]


def sentence(number, **meta):
    return nerlab.Document(f"王芳到了第{number}站", [nerlab.Span(0, 2, "PER")], meta=meta)


def output_for(name, folder):
    return folder / f"{name}{(*FORMATS[name].suffixes, '.out')[0]}"


@pytest.mark.parametrize("splits", [{}, {"folds": 2}, {"dev": 1}, {"test": 1}, {"dev": 1, "test": 1}])
@given(train=NUMBERS, held=NUMBERS)
def test_what_is_scored_was_not_learnt(splits, train, held):
    given = {key: value if key == "folds" else list(map(sentence, held)) for key, value in splits.items()}
    try:
        found = nerlab.NERDataModule(train=list(map(sentence, [*train, *range(20, 26)])), **given).read()
    except nerlab.NerlabError as error:
        assert "every training text" in str(error)
        return
    assert not {each.text for each in found.train} & {each.text for each in found.dev + found.test}


@pytest.mark.parametrize("option", [[], ["--drop", "LOC"], ["--rename", "LOC=GPE"], ["--rename", "LOC=PER"]])
@pytest.mark.parametrize("command", ["evaluate", "score"])
def test_a_perfect_tagger_scores_100_under_every_option(command, option, cli, write):
    gold = write("[@王芳#PER*]去了[@北京#LOC*]。\n[@李明#PER*]没有去。\n")
    first = "rules:" + str(write("王芳 PER\n李明 PER\n北京 LOC", "names.tsv")) if command == "evaluate" else gold
    assert json.loads(cli(command, first, gold, *option, "--json").out)["f1"] == 1


@pytest.mark.parametrize("name", READABLE)
def test_a_failed_text_is_still_unknown_or_is_left_out(name, tmp_path):
    failed = nerlab.Document("李明也到了", meta={FAILURE: "no answer"})
    write_documents([sentence(1), failed, sentence(2)], output_for(name, tmp_path), name, Target())
    found = read_corpus(output_for(name, tmp_path)).documents
    assert [bool(each.failure) for each in found if "李明" in each.text] in ([], [True])


@pytest.mark.parametrize("command", COMMANDS)
def test_no_output_replaces_a_file_that_another_argument_names(command, write):
    actions = [action for action in parser_of(command)._actions if action.dest != "help"]
    path = write("王芳")
    for output in (action.dest for action in actions if action.dest in OUTPUTS):
        for other in (action.dest for action in actions if action.type is Path and action.dest not in OUTPUTS):
            with pytest.raises(nerlab.NerlabError), guarded(Namespace(**{output: path, other: path})):
                path.write_text("lost")
    writes = [action.dest for action in actions if action.dest.startswith(("out", "save", "report"))]
    assert set(writes) <= {*OUTPUTS, "output_field"}


@pytest.mark.parametrize("name", [name for name in WRITERS if FORMATS[name].has_fields])
def test_every_row_and_field_comes_out(name, tmp_path):
    documents = [sentence(1, a="x"), nerlab.Document("李明", meta={FAILURE: "no answer"}), sentence(2, b="y")]
    path = output_for("csv" if name == "rows" else name, tmp_path)
    write_documents(documents, path, name, Target())
    if name in ("rows", "xlsx", "parquet"):
        found = [each for block in read_blocks(str(path), Schema(text_field="text"), False) for each in block]
    else:
        found = read_corpus(path).documents
    assert [each.text for each in found] == [each.text for each in documents]
    assert (found[0].meta["a"], found[2].meta["b"]) == ("x", "y")


def changed(value):
    if isinstance(value, bool):
        return not value
    return value * 2 + 1 if isinstance(value, int) else value / 2 + 0.001 if isinstance(value, float) else "other"


@pytest.mark.parametrize("key", sorted(PLAN.values.keys() - {"data.corpora"}))  # which data=[a,b] fills in
def test_a_setting_is_used_or_refused_and_tells_two_runs_apart(key):
    try:
        plan = make_plan(compose().having({key: changed(PLAN.values[key])}), CorpusProfile(1000))
    except nerlab.NerlabError:
        return
    assert plan.values[key] == changed(PLAN.values[key])
    one, other = (RunRecord(Path(), each.values, {}, {}) for each in (PLAN, plan))
    is_one_system = key in ("seed", "data.fold") or Trait.NO_RESULT in traits_of(key)
    assert (one.identity == other.identity) == is_one_system


@pytest.mark.parametrize(
    ("model", "setting", "remedy"),
    [
        ("hmm", "optim.lr=0.1", "a neural model"),
        ("bilstm_crf", "model.freeze=true", "model.transformer="),
        ("bilstm_crf", "optim.hints_first=0.5", "optim.hints"),
        ("bilstm_crf", "old_labels=drop", "init_from="),
        ("bilstm_crf", "optim.gold_share=0.5", "data.unlabelled="),
    ],
)
def test_a_setting_that_would_have_no_effect_is_refused(model, setting, remedy, tmp_path):
    with pytest.raises(nerlab.NerlabError, match=f"{setting.partition('=')[0]} has no effect without .*{remedy}"):
        nerlab.train(f"model={model}", "data=sample", setting, f"run_dir={tmp_path / 'run'}")
    assert not (tmp_path / "run" / "config.yaml").exists()


@pytest.mark.parametrize("inputs", [{"data": {"train": {"sha256": "b"}}}, {"checksum of": {"mine.py": "b"}}])
def test_runs_on_other_data_or_code_are_not_averaged(inputs):
    assert RunRecord(Path(), PLAN.values, {}, inputs).identity != RunRecord(Path(), PLAN.values, {}, {}).identity


@pytest.mark.parametrize("model", ["bilstm_crf", "lattice_lstm", *CLASSICAL])
def test_an_export_names_no_path_and_no_name_that_it_does_not_tag_by(model, tiny, tmp_path):
    folder = tmp_path / "private-folder"
    folder.mkdir()
    (folder / "train.ann").write_text((SAMPLE / "dev.ann").read_text("utf-8") + "[@欧阳锟铻#PER*]来了。\n" * 2, "utf-8")
    data = ["data=files", f"data.train={folder}/train.ann", f"data.dev={SAMPLE}/test.ann"]
    export = nerlab.export(nerlab.train(*tiny(model), *data, f"run_dir={folder}/run"), tmp_path / "export")
    content = b"".join([*open_model(export).files.values(), *(path.read_bytes() for path in export.iterdir())])
    assert b"private-folder" not in content
    assert model in ("gazetteer", "max_match", "max_prob") or "欧阳锟铻".encode() not in content
