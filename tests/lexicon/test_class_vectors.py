import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nerlab
from nerlab.lexicon.class_vectors import class_vectors, profiles
from nerlab.lexicon.vectors import Vectors
from nerlab.lexicon.wordlist import Lexicon

WORDS = "王明 9 nr\n王小明 3 nr\n李明 9 nr\n李小明 3 nr\n南京 50 ns\n南京市 7 ns\n市 4 n\n市长 20 n\n明明 2 d\n"


def counted(lexicon, length):
    """Each string's uses, by the class of the word and by whether it starts and ends that word."""
    uses = defaultdict(Counter)
    for word, count, kind in zip(lexicon.words, lexicon.counts, lexicon.classes, strict=True):
        for start in range(len(word)):
            for end in range(start + 1, len(word) + 1):
                if end - start == length or (length is None and word[start:end] in lexicon.words):
                    uses[word[start:end]][kind, start == 0, end == len(word)] += math.log1p(count)
    return uses


@pytest.mark.parametrize(("strings", "length"), [("characters", 1), ("bigrams", 2), ("words", None)])
def test_class_vectors_have_the_angles_of_plain_counts(strings, length, write):
    path = write(WORDS)
    uses = counted(Lexicon.read(path), length)
    columns = sorted({column for counts in uses.values() for column in counts})
    wanted = np.log1p([[counts[column] for column in columns] for counts in uses.values()])
    assert_allclose(profiles(Lexicon.read(path), strings).select(list(uses)), wanted, rtol=1e-3)
    wanted /= np.linalg.norm(wanted, axis=1, keepdims=True)
    for _ in ("computed", "cached"):
        found = class_vectors(str(path), strings).select(list(uses))
        assert_allclose(found @ found.T, wanted @ wanted.T, atol=2e-3)


def test_an_edited_lexicon_is_read_again(write):
    assert "赵" not in class_vectors(str(write(WORDS)), "characters").words
    assert "赵" in class_vectors(str(write(WORDS + "赵明 1 nr\n")), "characters").words


def test_vectors_side_by_side_keep_what_each_gave():
    composed = Vectors(["北", "京"], np.array([[2], [4]], np.float16), composes=True)
    listed = Vectors(["北京", "北"], np.array([[7], [1]], np.float16))
    assert composed.beside(listed).select(["北京", "北", "京"]).tolist() == [[3, 7], [2, 1], [4, 0]]


@pytest.mark.parametrize("form", ["bundle", "onnx"])
def test_an_export_keeps_its_class_vectors(form, trained, word_list, sample, tmp_path):
    run = trained("lattice_lstm", f"model.class_vectors={word_list}")
    export = nerlab.export(run, tmp_path / "export", form)
    assert len(list(export.glob("*_vectors.safetensors"))) == 3
    assert nerlab.load(export).predict(sample) == nerlab.load(run).predict(sample)


@pytest.mark.parametrize(("content", "message"), [(None, "no such file"), ("王明\n李明\n", "classes")])
def test_a_lexicon_that_gives_no_classes_is_refused(content, message, write, tmp_path):
    path = write(content) if content else tmp_path / "absent.txt"
    with pytest.raises(nerlab.NerlabError, match=message):
        class_vectors(str(path), "characters")


@pytest.mark.parametrize("has_vectors", [False, True])
def test_a_fine_tuned_model_gains_class_vectors_and_starts_as_it_was(has_vectors, trained, word_list, encoder, sample):
    vectors = [f"model.unit_vectors=hf:{encoder}:1"] if has_vectors else []
    run = trained("lattice_lstm", *vectors)
    losses = []
    for lexicon in (None, str(word_list)):
        data = nerlab.NERDataModule(train=sample[:8], dev=sample[8:10])
        module = nerlab.TaggerModule.from_data(data, init_from=run, class_vectors=lexicon).eval()
        losses.append(module.loss(nerlab.Batch(data.encoded().batch(np.arange(8)))).detach())
    assert set(module.spec.featuriser.vectors) == {"units", "bigrams", "words"}
    assert_allclose(*losses, rtol=1e-4)
