"""A teacher's labels on their way into the splits."""

import pytest

import nerlab

PEOPLE = ("王芳", "李明", "赵敏")
GOLD = [nerlab.Document(f"{name}到了。", [nerlab.Span(0, 2, "PER")]) for name in PEOPLE]


@pytest.fixture
def taught(write):
    raw = write("".join(f"{name}第{number}次来开会。\n" for name in PEOPLE for number in range(4)), "raw.txt")

    def read(names, **settings):
        teacher = "rules:" + str(write(names, "names.tsv"))
        return nerlab.NERDataModule(train=GOLD, dev=GOLD[:1], unlabelled=raw, teacher=teacher, **settings)

    return read


def names(splits):
    return {span.text for document in splits.silver for span in document.entities}


def test_another_teacher_does_not_get_the_first_ones_cached_labels(taught):
    assert [names(taught(f"{name}\tPER").read()) for name in PEOPLE[:2]] == [{"王芳"}, {"李明"}]


@pytest.mark.parametrize(("settings", "is_doubted"), [({}, True), ({"miss_rate": 0}, False)])
def test_a_list_of_names_is_taken_to_miss_some(settings, is_doubted, taught):
    data = taught("王芳\tPER", **settings)
    nerlab.BiLSTMCRF.from_data(data, class_vectors=None)
    assert any("penalties" in batch for batch in data.train_dataloader()) == is_doubted


@pytest.mark.parametrize(("listed", "is_warned"), [("Ann\tPER", True), ("王芳\tPER", False)])
def test_a_teacher_that_finds_next_to_nothing_is_questioned(listed, is_warned, taught, capsys):
    taught(listed).read()
    assert ("very few entities" in capsys.readouterr().err) == is_warned


def test_a_teacher_that_has_no_gpu_code_labels_on_the_cpu(trained, write):
    raw = write("王芳去年搬到了杭州。\n李明在北京工作。")
    assert nerlab.NERDataModule("sample", unlabelled=raw, teacher=trained("hmm"), device="cuda").read().silver


def test_the_student_of_a_segmenter_is_a_segmenter(write, tmp_path):
    words = write("".join(f"{name}  去了  {place}  。\n" for name in PEOPLE for place in ("杭州", "南京")), "words.txt")
    teacher = nerlab.train("model=hmm", "data=files", f"data.train={words}", f"run_dir={tmp_path}/teacher")
    raw = write("王芳去了南京。\n李明去了杭州。\n赵敏去了杭州。")
    assert nerlab.NERDataModule(unlabelled=raw, teacher=teacher).read().task == "segmentation"


def test_the_format_of_the_labelled_files_is_not_that_of_the_raw_text(write):
    gold = write("王 B-PER\n芳 I-PER\n到 O\n", "gold.txt")
    files = {"train": gold, "dev": gold, "unlabelled": write("李明来开会。\n", "raw.txt")}
    data = nerlab.NERDataModule(**files, format="conll", teacher=f"rules:{write('李明 PER', 'names.tsv')}")
    assert names(data.read()) == {"李明"}
