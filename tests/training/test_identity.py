"""A run is the same run only if all that it read is the same."""

import pytest

import nerlab

RAW = "".join(f"{who}去了{where}。\n" for who in ("王芳", "李明", "赵敏") for where in ("杭州", "南京"))


@pytest.fixture
def student(write, tmp_path):
    (tmp_path / "raw").mkdir()
    write(RAW, "raw/a.txt")
    teacher = write("王芳\tPER\n", "names.tsv")
    overrides = ["model=hmm", "data=files", f"data.unlabelled={tmp_path}/raw", f"teacher=rules:{teacher}"]
    overrides.append(f"run_dir={tmp_path}/run")
    nerlab.train(*overrides)
    return overrides


def test_nothing_has_changed(student, cli):
    assert "already finished" in cli("train", *student).err


def test_the_teacher_has_changed(student, write, cli):
    write("李明\tPER\n", "names.tsv")
    assert "checksum of.teacher" in cli("train", *student, status=1).err


def test_a_folder_of_raw_text_has_grown(student, write, cli):
    write("孙丽到了。", "raw/b.txt")
    assert "checksum of.unlabelled" in cli("train", *student, status=1).err


def test_the_code_has_changed(write, cli, tmp_path, monkeypatch):
    from nerlab.training import identity

    monkeypatch.setattr(identity, "code_files", [write("# one", "mine.py")])
    cli("train", "model=hmm", f"run_dir={tmp_path}/run")
    write("# two", "mine.py")
    assert "mine.py" in cli("train", "model=hmm", f"run_dir={tmp_path}/run", status=1).err


def test_a_hugging_face_folder_is_known_by_its_files(write, tmp_path):
    from nerlab.training.identity import _of_model

    write("one", "weights")
    before = _of_model(f"hf:{tmp_path}")
    write("two", "weights")
    assert _of_model(f"hf:{tmp_path}") != before
