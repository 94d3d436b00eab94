"""Several files, corpora with different labels, folds and shares."""

import json

import pytest

import nerlab

PEOPLE = ["王芳", "李明", "赵敏", "孙丽", "周强", "刘洋"]
PLACES = ["杭州", "南京", "成都", "青岛", "武汉"]
PAIRS = [(person, place) for person in PEOPLE for place in PLACES]
BOTH = "".join(f"[@{person}#PER*]去了[@{place}#LOC*]。\n" for person, place in PAIRS)


def read(**settings):
    return nerlab.NERDataModule(**settings).read()


def texts(documents):
    return [document.text for document in documents]


@pytest.fixture
def halves(write, tmp_path):
    """In two formats, and each with one of the labels."""
    (tmp_path / "parts").mkdir()
    write("".join(f"[@{person}#PER*]住在{place}。\n" for person, place in PAIRS), "parts/people.ann")
    records = ({"text": f"{person}去了{place}。", "label": [[4, 6, "LOC"]]} for person, place in PAIRS)
    write("\n".join(map(json.dumps, records)), "parts/places.jsonl")
    return tmp_path / "parts"


@pytest.mark.parametrize("spelling", ["{0}", "{0}/p*", "[{0}/people.ann,{0}/*.jsonl]"])
def test_a_split_takes_a_folder_a_pattern_or_a_list(spelling, halves, tmp_path):
    run = nerlab.train(
        "model=hmm",
        "data=files",
        f"data.train={spelling.format(halves)}",
        "data.partial=false",
        f"run_dir={tmp_path}/run",
    )
    assert nerlab.load(run).labels == ["LOC", "PER"]


def test_a_pattern_that_matches_nothing_is_refused(tmp_path):
    with pytest.raises(nerlab.NerlabError, match="matches none"):
        read(train=f"{tmp_path}/*.json")


def test_each_dataset_of_a_list_is_scored_apart(halves, tmp_path):
    (tmp_path / "data").mkdir()
    for name, file in {"north": "people.ann", "south": "places.jsonl"}.items():
        config = f"defaults: [files, _self_]\ntrain: {halves / file}\ntest: {halves / file}\npublished_split: true"
        (tmp_path / "data" / f"{name}.yaml").write_text(config)
    scores = [
        f"hydra.searchpath=[file://{tmp_path}]",
        "data=[north,south]",
        "data.partial=false",
        f"run_dir={tmp_path}/run",
    ]
    tests = nerlab.train("model=hmm", *scores).metrics["tests"].values()
    assert [{label for label, row in scores["per_type"].items() if row["gold"]} for scores in tests] == [
        {"PER"},
        {"LOC"},
    ]


@pytest.mark.parametrize("command", ["check", "convert", "evaluate", "audit"])
def test_a_command_takes_several_files(command, halves, trained, cli):
    files = sorted(halves.iterdir())
    model = trained("hmm").path
    words = {
        "check": [halves, "--json"],
        "convert": [*files, "-"],
        "evaluate": [model, *files, "--json"],
        "audit": [*files, "--model", model, "--to", "jsonl"],
    }
    printed = cli(command, *words[command]).out
    assert "PER" in printed and "LOC" in printed


def test_check_takes_the_files_of_a_lone_folder_for_splits_if_one_is_for_training(halves, cli):
    (halves / "people.ann").rename(halves / "train.ann")
    assert "labels absent from train" in cli("check", halves, status=1).out


def test_evaluate_takes_a_named_dataset(trained, cli):
    run = trained("hmm")
    assert json.loads(cli("evaluate", run.path, "sample", "--json").out)["f1"] == pytest.approx(
        run.metrics["test"]["f1"]
    )


def test_sentences_in_two_splits_are_counted(write, capsys):
    read(train=write(BOTH), test=write("".join(BOTH.splitlines(True)[:3]), "test.txt"))
    assert "Left out of train, since dev or test has the same text" in capsys.readouterr().err


def test_a_large_file_that_lacks_a_label_is_refused(halves):
    with pytest.raises(nerlab.NerlabError, match=r"people.ann: it has no LOC.*data.partial=true"):
        read(train=halves)


def test_with_partial_each_file_is_silent_on_what_it_lacks(halves):
    splits = read(train=halves, partial=True)
    assert {(each.entities[0].label, *each.silent_on) for each in splits.train} == {("PER", "LOC"), ("LOC", "PER")}


def test_with_partial_a_model_finds_both_labels_in_one_sentence(halves, tiny, tmp_path):
    settings = ["data=files", f"data.train={halves}", "data.partial=true", "optim.batch_size=4", "trainer.max_epochs=6"]
    run = nerlab.train(*tiny("bilstm_crf", *settings, f"run_dir={tmp_path}/run"))
    assert [span.label for span in nerlab.load(run).predict("王芳住在杭州。")[0].entities] == ["PER", "LOC"]


def test_folds_hold_each_sentence_out_once_with_its_copies(write):
    path = write(BOTH + BOTH.splitlines(True)[0] * 3)
    folds = [read(train=path, folds=4, fold=fold) for fold in range(1, 5)]
    assert sorted(text for fold in folds for text in texts(fold.dev)) == sorted(texts(folds[0].train + folds[0].dev))
    assert all(set(texts(fold.dev)).isdisjoint(texts(fold.train)) for fold in folds)


def test_each_share_holds_the_smaller_ones(write):
    small, large, whole = (read(train=write(BOTH), train_share=share) for share in (0.2, 0.5, 1))
    assert set(texts(small.train)) < set(texts(large.train)) < set(texts(whole.train))
    assert small.dev == whole.dev


@pytest.mark.parametrize(
    ("text", "end", "unit"), [("김도윤은 어제 갔다.", 3, "char"), ("Anna left at noon.", 4, "token")]
)
def test_the_labels_choose_the_unit(text, end, unit):
    documents = [nerlab.Document(text, [nerlab.Span(0, end, "PER")])] * 4
    assert nerlab.BiLSTMCRF.from_data(nerlab.NERDataModule(train=documents)).spec.splitter.unit == unit
