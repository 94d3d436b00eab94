import bz2
import gzip
import json
import lzma
import math
import tarfile
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nerlab
from nerlab.corpus.splits.datasets import SAMPLE
from nerlab.lexicon.discovery import discover
from nerlab.lexicon.vectors import read_vectors
from nerlab.models.embedders import vectors as making

ROWS = "北京 3 0 4\n. . . 0 1 0\nThe 1e0 0 0\nthe 0 0 1\n"
BINARY = b"".join(
    w.encode() + b" " + np.float32(v).tobytes() + b"\n" for w, v in [("北京", [3, 0, 4]), ("the", [1, 0, 0])]
)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    "content",
    [ROWS.encode(), f"4 3\n{ROWS}".replace("\n", " \r\n").encode("utf-8-sig"), b"2 3\n" + BINARY],
    ids=["glove", "word2vec", "binary"],
)
def test_every_layout_gives_the_same_vectors(content, pack, write):
    path = write(pack(content))
    for vectors in (read_vectors(path), read_vectors(path)):
        assert_allclose(vectors.select(["北京", "the", "absent"]), [[0.6, 0, 0.8], [1, 0, 0], [0, 0, 0]], atol=1e-3)
        assert (". . ." in vectors.words) == (BINARY not in content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"9 3\n{ROWS}", "promises 9"),
        (ROWS + "x 1 2\n" * 3, "file.txt:5: expected a word and 3"),
        (b"2 3\n" + BINARY[:-5], "ends inside a vector"),
        (gzip.compress(ROWS.encode())[:-12], "truncated"),
        ("", "not word2vec"),
    ],
    ids=range(5),
)
def test_a_damaged_file_is_refused(content, message, write):
    with pytest.raises(nerlab.NerlabError, match=message):
        read_vectors(write(content))


def test_vectors_as_published_in_a_tar_with_a_malformed_line(write, tmp_path, capsys):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(write("Hello", "README"), "a/README")
        archive.add(write("5 3\n" + ROWS + "x 1 2\n"), "a/vectors.txt")
    assert read_vectors(tmp_path / "a.tar.gz").words[:1] == ["北京"]
    assert "whole vector, left out: 1, first at" in capsys.readouterr().err


def test_a_word_unseen_in_training_keeps_its_vector_after_export(trained, write, tmp_path):
    path = write("北京 1 0 0\n饕餮 0 1 0\n魑魅 0 0 1\n魍魉 0 0 1\n")
    run = trained("lattice_lstm", f"model.lexicon={path}")
    path.unlink()
    found = nerlab.load(nerlab.export(run, tmp_path / "out")).predict(["饕餮", "魑魅", "魍魉"], top_k=1)
    first, second, third = (document.readings[0].probability for document in found)
    assert second == pytest.approx(third, abs=1e-6) != first


def test_distilling_resumes_and_keeps_the_encoders_geometry(encoder, monkeypatch):
    import transformers

    words, embed, calls = [*"北京上海中国大学人民银行", "☃"], making._embed, []

    def stopping(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return embed(*arguments)

    monkeypatch.setattr(making, "_PART", 5)
    monkeypatch.setattr(making, "_embed", stopping)
    with pytest.raises(KeyboardInterrupt):
        making.distil(str(encoder), words, 16)
    vectors = making.distil(str(encoder), words, 16)
    assert len(calls) == 3 + 1 and vectors.words == words[:-1]
    given = transformers.AutoTokenizer.from_pretrained(encoder)(words[:-1], return_tensors="pt")
    wanted = transformers.AutoModel.from_pretrained(encoder)(**given).last_hidden_state[:, 1].detach().numpy()
    wanted = (wanted - wanted.mean(0)) / np.linalg.norm(wanted - wanted.mean(0), axis=1, keepdims=True)
    assert_allclose(vectors.matrix @ vectors.matrix.T, wanted @ wanted.T, atol=0.01)


def test_the_command_writes_vectors_that_gensim_and_training_read(
    encoder, word_list, sample, trained, cli, write, tmp_path
):
    from gensim.models import KeyedVectors

    text = write("\n".join(document.text for document in sample))
    cli("vectors", "train", text, tmp_path / "a.bin", "--lexicon", word_list, "--size", "8", "--min-count", "1")
    cli("vectors", "distil", tmp_path / "b.vec", "--lexicon", word_list, "--encoder", encoder, "--layers", "0")
    assert "的" in KeyedVectors.load_word2vec_format(tmp_path / "a.bin", binary=True)
    more = [
        f"model.unit_vectors={tmp_path}/a.bin",
        f"model.word_vectors={tmp_path}/b.vec",
        f"model.bigram_vectors=hf:{encoder}:1",
    ]
    assert trained("lattice_lstm", *more).metrics["test"]["f1"] > 0.25


def test_discovery_against_a_naive_version():
    text = (SAMPLE / "train.ann").read_text("utf-8")
    text = "".join(character if "\u4e00" <= character <= "\u9fff" else " " for character in text)
    counts = Counter(text[i : i + n] for n in (1, 2, 3) for i in range(len(text)) if " " not in text[i : i + n])

    def freedom(word, offset):
        beside = Counter(text[i + offset].strip() or i for i in range(len(text)) if text.startswith(word, i))
        return -sum(n / counts[word] * math.log(n / counts[word]) for n in beside.values())

    def cohesion(word):
        total = len(text.replace(" ", ""))
        return min(math.log(counts[word] * total / counts[word[:n]] / counts[word[n:]]) for n in range(1, len(word)))

    frequent = [word for word, count in counts.items() if count >= 4 and len(word) > 1]
    wanted = {w: counts[w] for w in frequent if cohesion(w) >= 3 and min(freedom(w, -1), freedom(w, len(w))) >= 1}
    found = discover([text], 3, 4, 3, 1)
    assert dict(zip(found.words, found.counts, strict=True)) == wanted and "大学" in wanted


def test_merging_and_coverage(cli, write, tmp_path):
    cli("lexicon", "merge", write("北京 1 n\n张三", "a.txt"), write("北京 9 ns\nQQ", "b.txt"), "-o", tmp_path / "c.txt")
    assert (tmp_path / "c.txt").read_text("utf-8") == "北京\t9\tns\n张三\t1\t\nQQ\t1\t\n"
    found = json.loads(
        cli("lexicon", "coverage", tmp_path / "c.txt", write("[@北京#L*]和[@上海#L*]有[@qq#P*]"), "--json").out
    )
    assert (found["listed"], found["spans"], found["per_type"]["L"]["coverage"]) == (2, 3, 0.5)
