import shutil

import pytest
import safetensors.torch
from hypothesis import given
from hypothesis import strategies as st

import nerlab
from nerlab.features.subwords import windows


@pytest.fixture(scope="module")
def run(encoder, tmp_path_factory):
    """Its encoder is deleted afterwards, as on a machine that is offline."""
    folder = tmp_path_factory.mktemp("transformer")
    overrides = [
        f"model.encoder={shutil.copytree(encoder, folder / 'encoder')}",
        "optim.lr=0.05",
        "trainer.max_epochs=3",
    ]
    run = nerlab.train("model=transformer_crf", *overrides, f"run_dir={folder}/run")
    shutil.rmtree(folder / "encoder")
    return run


@given(st.integers(0, 200), st.integers(4, 30))
def test_windows_give_every_piece_one_owner(count, room):
    owned = [(piece, first) for first, low, high in windows(count, room) for piece in range(low, high)]
    assert [piece for piece, _ in owned] == list(range(count))
    assert all(first <= piece < first + room for piece, first in owned)


def test_it_learns_and_the_encoder_moves_at_its_own_rate(run, encoder):
    assert run.metrics["test"]["f1"] > 0.25
    before, after = map(
        safetensors.torch.load_file, (encoder / "model.safetensors", run.path / "model/weights.safetensors")
    )
    name = "encoder.layer.0.attention.self.value.weight"
    assert 0 < (after[f"embedder.transformer.pretrained.{name}"] - before[name]).abs().max() < 0.005


def test_pieces_are_aligned_by_their_offsets(run):
    pieces = nerlab.load(run).spec.featuriser.subwords
    assert pieces.of(["北Playing\u200b京"], False)[:, 1:3].tolist() == [[0, 1], [1, 5], [5, 8], [9, 10]]
    assert pieces.of([["playing", "北京"]], True)[:, 1:3].tolist() == [[0, 1], [0, 1], [1, 2], [1, 2]]


def test_its_bundle_tags_long_and_odd_text_alone_or_in_a_batch(run, sample, tmp_path):
    tagger = nerlab.load(nerlab.export(run, tmp_path / "out"))
    texts = ["，".join(document.text[:-1] for document in sample), "\u200b", "😀 playing\ud83d", sample[0].text]
    together = tagger.predict(texts)
    assert together == [tagger.predict([text])[0] for text in texts]
    assert together[0].entities[-1].end > len(texts[0]) - 50
