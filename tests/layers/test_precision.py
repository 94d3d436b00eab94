"""Transformers in narrower numbers."""

import pickle

import pytest
import torch

import nerlab
from nerlab.models.embedders.transformer import Transformer
from nerlab.ops import precision
from nerlab.ops.precision import Narrowed, chosen

CPU = torch.device("cpu")
needs_int8 = pytest.mark.skipif(chosen("int8", CPU) != "int8", reason="this processor has no oneDNN integers")


@pytest.fixture(scope="module")
def layer():
    torch.manual_seed(0)
    return torch.nn.Sequential(torch.nn.Linear(256, 256)).eval()


@pytest.mark.parametrize(("bfloat16", "int8", "wanted"), [(1, 1, "bfloat16"), (0, 1, "int8"), (0, 0, "float32")])
def test_auto_takes_the_quickest_that_the_hardware_has(bfloat16, int8, wanted, monkeypatch):
    monkeypatch.setattr(precision, "_has_bfloat16", lambda _: bfloat16)
    monkeypatch.setattr(precision, "_has_int8", lambda _: int8)
    assert (chosen("auto", CPU), chosen("float32", CPU)) == (wanted, "float32")


@needs_int8
def test_integers_keep_a_small_token_beside_a_huge_one(layer):
    inputs = torch.randn(1, 3, 256) * torch.tensor([1.0, 1000.0, 3.0])[:, None]
    found = Narrowed(layer, "int8").on(CPU)(inputs)
    assert not found.equal(layer(inputs))
    assert torch.cosine_similarity(found, layer(inputs), 2).min() > 0.999


@needs_int8
def test_a_used_model_can_be_pickled(layer):
    narrowed = Narrowed(layer, "int8")
    inputs = torch.randn(2, 256)
    assert narrowed.on(CPU)(inputs).equal(pickle.loads(pickle.dumps(narrowed)).on(CPU)(inputs))


def test_the_setting_reaches_a_frozen_transformer(sample, encoder):
    def states(name):
        data = nerlab.NERDataModule(train=sample[:4], dev=sample[:1])
        settings = {"transformer": str(encoder), "freeze": True, "class_vectors": None, "transformer_precision": name}
        nerlab.BiLSTMCRF.from_data(data, **settings)
        return next(iter(data.train_dataloader()))["states"].float()

    exact, narrow = states("float32"), states("bfloat16")
    assert not exact.equal(narrow)
    torch.testing.assert_close(exact, narrow, atol=0.1, rtol=0)


def test_cached_states_are_projected_in_bfloat16_only_in_training(sample, encoder):
    data = nerlab.NERDataModule(train=sample[:4], dev=sample[:1])
    settings = {"transformer_precision": "bfloat16", "transformer_layers": [1, 2], "transformer_size": 8}
    module = nerlab.BiLSTMCRF.from_data(data, transformer=str(encoder), freeze=True, class_vectors=None, **settings)
    batch = next(iter(data.train_dataloader()))
    [transformer] = (part for part in module.modules() if isinstance(part, Transformer))
    transformer.dropout.p = 0
    exact = transformer.projection(batch["states"].float().unflatten(2, (2, -1)).mean(2))
    torch.testing.assert_close(transformer.eval()(batch), exact)
    narrow = transformer.train()(batch)
    assert narrow.equal(narrow.bfloat16().float())
    torch.testing.assert_close(narrow, exact, atol=0.03, rtol=0)
