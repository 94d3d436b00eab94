"""SoftLexicon (Ma et al., 2020): a lexicon's words as input to a plain BiLSTM."""

from collections.abc import Mapping

from torch import Tensor

from nerlab.features.word_sets import LONGEST, word_sets
from nerlab.models.batch import Batch
from nerlab.models.embedders.base import Embedder
from nerlab.models.embedders.tables import Table, table
from nerlab.models.registry import register
from nerlab.ops.transfer import send
from nerlab.settings import PositiveInt


@register("softlexicon")
class SoftLexicon(Embedder):
    """For each unit, a weighted sum of the words in each of its four sets: B, M, E and S.

    As in the lattice, a word also carries its dictionary class and its length. `lexicon` and `word_vectors` are read
    when the featuriser is made.
    """

    reads_word_sets = True

    def __init__(
        self, sizes: Mapping[str, int], lexicon: str, word_size: PositiveInt, word_vectors: str | None = None
    ) -> None:
        super().__init__()
        self.words = Table("words", sizes, word_size, lazy=True)
        self.classes = table(sizes["classes"], word_size)
        self.lengths = table(LONGEST + 1, word_size)
        self.output_size = 4 * word_size

    def forward(self, batch: Batch) -> Tensor:
        size, time = batch.mask.shape
        sets = word_sets(batch.edges.numpy(), batch.counts.numpy(), time)
        members, targets, weights, lengths = (send(array, batch.mask.device) for array in sets)
        words = self.words.of(batch) + self.classes(batch["classes"]) + self.lengths(lengths)
        weighted = words.index_select(0, members) * weights[:, None].to(words.dtype)
        pooled = words.new_zeros(size * time * 4, words.shape[1]).index_add(0, targets, weighted)
        return pooled.view(size, time, self.output_size)
