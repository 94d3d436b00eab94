"""A column in, and a column out."""

import datetime
import decimal
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nerlab
from nerlab.corpus.files import parquet as parquet_files
from nerlab.corpus.text.document import FAILURE
from nerlab.inference.tagging.recogniser import Recogniser

TEXTS = ["王芳去年搬到了杭州。", None, "", "😀李明在北京工作"]
FIELDS = {"start": pa.int32(), "end": pa.int32(), "label": pa.string(), "text": pa.string(), "confidence": pa.float32()}
ENTITIES = pa.list_(pa.struct(list(FIELDS.items())))
AWKWARD = [
    "李明在北京。王芳在 杭州 工作！",
    "王 芳 去 年 搬 到 了 杭 州",
    "李\u200b明在臺北",
    "Lee在北京Apple公司",
    "北京\n\n上海",
    "北京，" * 900,
]


def keys(column):
    return [
        found and [(entity["start"], entity["end"], entity["label"], entity["text"]) for entity in found]
        for found in column
    ]


def expected(tagger, texts, **options):
    found = iter(tagger.predict([text for text in texts if text is not None], **options))
    return [None if text is None else [(*span.key, span.text) for span in next(found).entities] for text in texts]


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    path = tmp_path_factory.mktemp("names") / "names.tsv"
    path.write_text("王芳\tPER\n杭州\tLOC\n北京\tLOC\n", "utf-8")
    return f"rules:{path}"


@pytest.mark.parametrize("model", ["bilstm_crf", "lattice_lstm", "hmm", "gazetteer"])
def test_a_column_gets_the_spans_that_predict_gives(model, trained, sample):
    tagger = nerlab.load(trained(model))
    texts = [*TEXTS, *AWKWARD, *(document.text for document in sample)]
    assert keys(tagger.predict_arrow(pa.array(texts)).to_pylist()) == expected(tagger, texts)


def test_a_threshold_holds_in_a_column(trained, sample):
    tagger = nerlab.load(trained("bilstm_crf"))
    texts = [document.text for document in sample]
    found = keys(tagger.predict_arrow(texts, threshold={"PER": 0.8}).to_pylist())
    assert found == expected(tagger, texts, threshold={"PER": 0.8}) != expected(tagger, texts)


@pytest.mark.parametrize("texts", [[], [None], ["雨停了"], pa.array([b"abc"]), pa.array(["北京"]).dictionary_encode()])
def test_the_type_is_the_same_whatever_the_batch_holds(texts, trained):
    assert nerlab.load(trained("hmm")).predict_arrow(texts).type == ENTITIES


def test_numbers_are_not_text(names):
    with pytest.raises(nerlab.NerlabError, match="holds int64"):
        nerlab.load(names).predict_arrow([1, 2])


def test_a_failure_is_null_and_never_an_empty_list():
    class Failing(Recogniser):
        name, labels = "failing", ("PER",)

        def tag(self, documents, request):
            documents[0].meta[FAILURE] = "refused"

    assert nerlab.Tagger(Failing()).predict_arrow(["甲", "乙"]).to_pylist() == [None, []]


def table_of(kind):
    columns = {"id": [1, 2, 3, 4], "title": TEXTS}
    if kind == "datasets":
        return pytest.importorskip(kind).Dataset.from_dict(columns)
    return pa.table(columns) if kind == "pyarrow" else pytest.importorskip(kind).DataFrame(columns)


@pytest.mark.parametrize("kind", ["pandas", "polars", "pyarrow", "datasets"])
def test_the_same_kind_of_table_comes_back(kind, names):
    tagger = nerlab.load(names)
    table = table_of(kind)
    tagged = tagger.predict_table(table, column="title")
    column = tagged["entities"]
    assert type(tagged) is type(table)
    assert keys(
        column.to_pylist() if kind == "pyarrow" else column.to_list() if kind == "polars" else column
    ) == expected(tagger, TEXTS)


def test_pandas_keeps_its_index(names):
    frame = table_of("pandas").set_axis([7, 7, 3, 0])
    tagged = nerlab.load(names).predict_table(frame, "title")
    assert (tagged.index.tolist(), tagged.loc[0, "entities"][0]["text"], "entities" in frame) == (
        [7, 7, 3, 0],
        "北京",
        False,
    )


def test_a_lazy_frame_stays_lazy(names):
    tagger = nerlab.load(names)
    tagged = tagger.predict_table(table_of("polars").lazy(), "title")
    assert keys(tagged.collect()["entities"].to_list()) == expected(tagger, TEXTS)


def test_a_column_is_not_overwritten_unasked(names):
    with pytest.raises(nerlab.NerlabError, match="'id' already"):
        nerlab.load(names).predict_table(table_of("pyarrow"), "title", "id")


@pytest.mark.parametrize("table", [{"text": TEXTS}, pa.table({"text": TEXTS})])
def test_predict_does_not_tag_the_names_of_columns(table, names):
    with pytest.raises(nerlab.NerlabError, match="predict_table"):
        nerlab.load(names).predict(table)


def test_a_dataset_is_a_split_with_its_class_labels():
    datasets = pytest.importorskip("datasets")
    tags = datasets.Sequence(datasets.ClassLabel(names=["O", "B-PER", "I-PER"]))
    features = datasets.Features({"tokens": datasets.Sequence(datasets.Value("string")), "ner_tags": tags})
    rows = {
        "tokens": [list("王芳到了"), list("他见李明"), list("下雨了")],
        "ner_tags": [[1, 2, 0, 0], [0, 0, 1, 2], [0, 0, 0]],
    }
    table = datasets.Dataset.from_dict(rows, features)
    train = nerlab.NERDataModule(train=table.select([1, 0]), dev=table.select([2])).read().train
    assert [(span.text, span.label) for each in train for span in each.entities] == [("李明", "PER"), ("王芳", "PER")]


@pytest.fixture
def posts(tmp_path):
    times = pa.array([1_700_000_000_123_456_789] * 4, pa.timestamp("ns", "UTC"))
    columns = {"title": TEXTS, "text": TEXTS[::-1], "at": times, "price": [decimal.Decimal("1.10")] * 4}
    table = pa.table(columns | {"day": [datetime.date(2020, 1, 2)] * 4, "tags": [["a"], [], None, ["b"]]})
    pq.write_table(table, tmp_path / "posts.parquet", row_group_size=1)
    return tmp_path / "posts.parquet"


def test_parquet_keeps_every_column_while_two_are_tagged_in_turn(posts, names, cli, tmp_path):
    cli("predict", names, posts, "-o", tmp_path / "once.parquet")
    cli(
        "predict",
        names,
        tmp_path / "once.parquet",
        "--text-field",
        "title",
        "--output-field",
        "names",
        "-o",
        tmp_path / "twice.parquet",
    )
    tagged = pq.read_table(tmp_path / "twice.parquet")
    assert tagged.drop_columns(["entities", "names"]).equals(pq.read_table(posts))
    assert (
        keys(tagged["names"].to_pylist())
        == keys(tagged["entities"].to_pylist())[::-1]
        == expected(nerlab.load(names), TEXTS)
    )


def test_a_partitions_values_are_kept(names, cli, tmp_path):
    table = pa.table({"text": TEXTS, "shop": ["007", "007", "a/b", None], "year": pa.array([1, 2, 2, 2], pa.int32())})
    pq.write_to_dataset(table, tmp_path / "posts", ["shop", "year"])
    cli("predict", names, tmp_path / "posts", "-o", tmp_path / "out.parquet")
    found = pq.read_table(tmp_path / "out.parquet").drop_columns(["entities"])
    assert (found.schema, sorted(map(str, found.to_pylist()))) == (table.schema, sorted(map(str, table.to_pylist())))


def test_a_parquet_job_goes_on_where_it_stopped(posts, names, cli, tmp_path, monkeypatch):
    predict_arrow = nerlab.Tagger.predict_arrow
    asked = []

    def stopping(tagger, texts, **options):
        asked.extend(texts)
        if len(texts) and len(asked) == 3:
            raise KeyboardInterrupt
        return predict_arrow(tagger, texts, **options)

    monkeypatch.setattr(nerlab.Tagger, "predict_arrow", stopping)
    cli("predict", names, posts, "-o", tmp_path / "out.parquet", status=130)
    cli("predict", names, posts, "-o", tmp_path / "out.parquet")
    assert len(asked) == 5
    assert keys(pq.read_table(tmp_path / "out.parquet")["entities"].to_pylist()) == expected(
        nerlab.load(names), TEXTS[::-1]
    )
    assert not list(tmp_path.glob("*.partial"))


def test_a_row_group_of_repeats_that_unpacks_past_the_limit_is_refused(names, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_files, "MAX_GROUP", 100_000)
    pq.write_table(pa.table({"text": ["雨" * 1000] * 100}), tmp_path / "in.parquet")
    assert "smaller row groups" in cli("predict", names, tmp_path / "in.parquet", status=1).err


def test_parquet_becomes_valid_json(posts, names, cli):
    records = [json.loads(line) for line in cli("predict", names, posts).out.splitlines()]
    assert (len(records), records[0]["price"], records[0]["at"]) == (4, "1.10", "2023-11-14 22:13:20.123456789Z")


def test_jsonl_becomes_parquet(names, cli, write, tmp_path):
    path = write("\n".join(json.dumps({"id": 2**62 + n, "text": text}) for n, text in enumerate(TEXTS)), "in.jsonl")
    cli("predict", names, path, "-o", tmp_path / "out.parquet")
    table = pq.read_table(tmp_path / "out.parquet")
    assert (table["id"][1].as_py(), keys(table["entities"].to_pylist())[3]) == (2**62 + 1, [(4, 6, "LOC", "北京")])


@pytest.mark.parametrize("suffix", ["jsonl", "csv"])
def test_an_output_field_leaves_the_earlier_entities(suffix, names, cli, write, tmp_path):
    path = write("title,body\n王芳到了,他在北京\n", "in.csv")
    cli("predict", names, path, "--text-field", "title", "-o", tmp_path / f"once.{suffix}")
    again = "predict", names, tmp_path / f"once.{suffix}", "--text-field"
    assert json.loads(cli(*again, "title").out)["entities"][0]["text"] == "王芳"
    assert "--output-field" in cli(*again, "body", status=1).err
    record = json.loads(cli(*again, "body", "--output-field", "more").out)
    assert ("王芳" in str(record["entities"]), record["more"][0]["text"], record["body"]) == (True, "北京", "他在北京")
