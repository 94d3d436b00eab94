"""The Lattice LSTM layer: parameters, and checks of its inputs."""

import torch
from torch import Tensor, nn

from nerlab.layers.checks import check_tensor
from nerlab.ops import lattice as ops
from nerlab.ops.backends import Backend, check_backend


class LatticeLSTM(nn.Module):
    """An LSTM over characters whose cells also take in the words that end at them (Zhang and Yang, 2018).

    Each weight is [directions, gates × hidden_size, embedding + hidden_size + 1], with the bias as its last column:
    `char_weight` for the gates i, o, g; `word_weight` for i, f, g; and `link_weight`.

    Fused kernels do the work on a CPU and on CUDA; `backend="portable"` keeps to plain torch, as other devices do.

    Args:
        input_size, word_size: the widths of a character's and of a word's embedding.
        hidden_size: units in each direction.

    Example:
        lattice = nerlab.LatticeLSTM(8, 6, 10)
        edges = torch.tensor([[0, 0, 2], [0, 1, 4]])  # each word's sentence, start and end
        states = lattice(torch.randn(1, 4, 8), torch.tensor([4]), torch.randn(2, 6), edges)
    """

    def __init__(
        self,
        input_size: int,
        word_size: int,
        hidden_size: int,
        *,
        bidirectional: bool = True,
        backend: Backend = "auto",
    ) -> None:
        super().__init__()
        check_backend(backend)
        if min(input_size, word_size, hidden_size) < 1:
            raise ValueError(f"expected sizes of at least 1, got {input_size}, {word_size} and {hidden_size}")
        self.input_size = input_size
        self.word_size = word_size
        self.hidden_size = hidden_size
        self.backend = backend
        directions = 2 if bidirectional else 1
        self.output_size = directions * hidden_size
        self.char_weight = nn.Parameter(torch.empty(directions, 3 * hidden_size, input_size + hidden_size + 1))
        self.word_weight = nn.Parameter(torch.empty(directions, 3 * hidden_size, word_size + hidden_size + 1))
        self.link_weight = nn.Parameter(torch.empty(directions, hidden_size, input_size + hidden_size + 1))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -(self.hidden_size**-0.5), self.hidden_size**-0.5)

    def extra_repr(self) -> str:
        return f"{self.input_size}, {self.word_size}, {self.hidden_size}, bidirectional={len(self.char_weight) == 2}"

    def forward(self, inputs: Tensor, lengths: Tensor, words: Tensor, edges: Tensor) -> Tensor:
        """The hidden states [batch, time, output_size], zero at padding.

        inputs   [batch, time, input_size], padded on the right
        lengths  [batch]
        words    [edges, word_size]: an embedding for each edge
        edges    [edges, 3]: (sentence, start, end) in any order, with the end exclusive and two characters or more

        Keep `lengths` and `edges` on the CPU, whatever the device: they are read there.
        """
        return ops.lattice(*self._prepare(inputs, lengths, words, edges), self.backend)

    @torch.no_grad()
    def word_weights(self, inputs: Tensor, lengths: Tensor, words: Tensor, edges: Tensor) -> Tensor:
        """[directions, edges]: each word's share α of the cell that fuses it, averaged over the hidden units."""
        return ops.word_weights(*self._prepare(inputs, lengths, words, edges))

    def _prepare(
        self, inputs: Tensor, lengths: Tensor, words: Tensor, edges: Tensor
    ) -> tuple[Tensor, Tensor, Tensor, Tensor, list[Tensor]]:
        device = self.char_weight.device
        check_tensor("inputs", inputs, "floating", device, batch=None, time=None, input_size=self.input_size)
        check_tensor("lengths", lengths, "integer", batch=len(inputs))
        check_tensor("edges", edges, "integer", edges=None, fields=3)
        check_tensor("words", words, "floating", device, edges=len(edges), word_size=self.word_size)
        weights: list[Tensor] = [self.char_weight, self.word_weight, self.link_weight]
        return inputs, lengths.long().cpu(), words, edges.long().cpu(), weights
