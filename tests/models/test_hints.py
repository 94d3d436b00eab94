import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import nerlab
from nerlab.lightning.packages import Trainer
from nerlab.models import hints


@pytest.fixture(scope="module")
def short(sample):
    """Sentences that fit in one window of the tiny encoder, two of them twice."""
    documents = [document for document in sample if len(document.text) < 25][:8]
    return documents + documents[:2]


def hinted(documents, encoder, **settings):
    data = nerlab.NERDataModule(train=documents, dev=documents, batch_size=99)
    settings = {"unit_vectors": f"hf:{encoder}:0", "class_vectors": None, "hidden_size": 8, "hints": 1} | settings
    return nerlab.BiLSTMCRF.from_data(data, **settings), data


def own_states(encoder, texts):
    """After the first of the encoder's two layers, with a piece for each character."""
    from transformers import AutoModel, AutoTokenizer

    model, tokenizer = AutoModel.from_pretrained(encoder), AutoTokenizer.from_pretrained(encoder)
    inputs = [tokenizer(" ".join(text), return_tensors="pt") for text in texts]
    return [model(**given, output_hidden_states=True).hidden_states[1][0, 1:-1].detach().numpy() for given in inputs]


def test_each_unit_gets_the_encoders_state_turned_onto_its_principal_axes(short, encoder):
    _, data = hinted(short, encoder)
    data.prepare_states(torch.device("cpu"))
    batch = data.encoded().batch(np.arange(len(short)))
    found = np.concatenate([rows[:length] for rows, length in zip(batch["hints"], batch["lengths"], strict=True)])
    states = own_states(encoder, [document.text for document in short])
    wanted = np.concatenate(states) - np.concatenate(states[:8]).mean(0)
    assert_allclose(found.astype(float) @ found.T, wanted @ wanted.T, atol=0.1)


def test_the_loss_counts_only_the_text_that_has_hints(short, encoder):
    module, data = hinted(short, encoder, hinted_units=60, hints=0.5)
    [batch] = data.train_dataloader()
    has_hints = batch["hints"].any(2)
    assert 0 < len(data.encoded().tables["hints"]) <= 60
    assert has_hints.equal(batch.mask & has_hints[:, :1]) and not has_hints[:, 0].all()
    predicted = module.hint_loss.linear(module.eval().model(batch))
    wanted = module.model.loss(batch)
    for sentence, unit in has_hints.nonzero():
        one, other = predicted[sentence, unit], batch["hints"][sentence, unit].float()
        wanted[sentence] += 0.5 * (1 - one @ other / one.norm() / other.norm())
    torch.testing.assert_close(module.loss(batch), wanted)


def test_labels_are_learnt_only_after_the_share_of_the_run_that_hints_have_alone(short, encoder):
    module, data = hinted(short, encoder, hints_first=0.5)
    steps_with_labels = []
    module.model.head.linear.weight.register_hook(lambda _: steps_with_labels.append(module.global_step))
    before = module.hint_loss.linear.weight.clone()
    Trainer(max_epochs=4, logger=False, enable_checkpointing=False, accelerator="cpu").fit(module, data)
    assert steps_with_labels == [2, 3]
    assert not module.hint_loss.linear.weight.equal(before)


def test_a_checkpoint_trains_on_with_its_hints_and_tags_without_them(short, encoder, tmp_path, monkeypatch):
    module, data = hinted(short, encoder)
    before = module.hint_loss.linear.weight.clone()
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False, accelerator="cpu")
    trainer.fit(module, data)
    trainer.save_checkpoint(path := tmp_path / "last.ckpt")
    monkeypatch.setattr(hints, "_transformer", None)  # the hints are cached
    loaded = nerlab.BiLSTMCRF.load_from_checkpoint(path)
    data.attach(loaded)
    assert "hints" in next(iter(data.train_dataloader()))
    assert loaded.hint_loss.linear.weight.equal(module.hint_loss.linear.weight)
    assert not loaded.hint_loss.linear.weight.equal(before)
    assert nerlab.BiLSTMCRF.load_from_checkpoint(path, hints=0).hint_loss is None
    assert nerlab.load(path).spec.featuriser.subwords is None


def test_tokens_get_hints_from_their_subword_vectors_encoder(english, encoder):
    data = nerlab.NERDataModule(train=english)
    nerlab.BiLSTMCRF.from_data(data, subword_vectors=[f"hf:{encoder}"], hints=1)
    batch = next(iter(data.train_dataloader()))
    assert batch["hints"].any(2).equal(batch.mask)


def test_hints_are_refused_with_no_encoder(short, encoder):
    with pytest.raises(nerlab.NerlabError, match="needs vectors from an encoder"):
        hinted(short, encoder, unit_vectors=None)
