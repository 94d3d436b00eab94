import pytest
import torch
from torch import nn
from torch.nn.utils.rnn import pack_padded_sequence, pad_packed_sequence
from torch.testing import assert_close

from nerlab.layers.dropout import Dropout
from nerlab.layers.lstm import BiLSTM


@pytest.mark.parametrize("backend", ["auto", "portable"])
@pytest.mark.parametrize("lengths", [[1], [3, 7, 1, 7], list(range(1, 40))])
def test_equals_a_packed_torch_lstm_in_outputs_and_gradients(backend, lengths):
    torch.manual_seed(0)
    ours, theirs = BiLSTM(5, 19, backend).double(), nn.LSTM(5, 19, bidirectional=True, batch_first=True).double()
    theirs.load_state_dict(dict(zip(theirs.state_dict(), ours.parameters(), strict=True)))
    lengths = torch.tensor(lengths)
    x = torch.randn(len(lengths), int(lengths.max()), 5, dtype=torch.float64, requires_grad=True)
    got = ours(x, lengths) * (torch.arange(x.shape[1]) < lengths[:, None])[..., None]
    wanted = pad_packed_sequence(theirs(pack_padded_sequence(x, lengths, True, False))[0], True)[0]
    assert_close(got, wanted)
    upstream = torch.randn_like(got)
    assert_close(
        torch.autograd.grad(got, [x, *ours.parameters()], upstream),
        torch.autograd.grad(wanted, [x, *theirs.parameters()], upstream),
    )


def test_dropout_keeps_the_mean_and_follows_the_seed():
    dropout, ones = Dropout(0.3), torch.ones(301, 333)
    torch.manual_seed(0)
    out = dropout(ones)
    assert (out == 0).float().mean() == pytest.approx(0.3, abs=0.005)
    assert out.mean() == pytest.approx(1, abs=0.01)
    torch.manual_seed(0)
    assert torch.equal(dropout(ones), out)
    assert torch.equal(dropout.eval()(ones), ones)
