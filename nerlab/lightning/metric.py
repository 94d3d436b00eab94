"""Entity-level scores as a torchmetrics metric."""

from collections.abc import Collection, Sequence
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from nerlab.corpus.text.document import Document
from nerlab.scoring.counts import FIGURES, figures, span_pairs


class SpanMetric(Metric):
    """Micro-averaged precision, recall and F1 over exact spans. It sums counts, so it is exact under DDP.

    Example:
        gold = [nerlab.Document("李明在北京", [nerlab.Span(0, 2, "PER")])]
        metric = nerlab.SpanMetric()
        metric.update(nerlab.load("runs/mine").predict(gold), gold)
        print(metric.compute()["f1"])
    """

    higher_is_better = True
    is_differentiable = False
    full_state_update = False
    correct: Tensor
    predicted: Tensor
    gold: Tensor

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name in ("correct", "predicted", "gold"):
            self.add_state(name, torch.tensor(0), "sum")

    def update(self, predicted: Sequence[Document], gold: Sequence[Document], unlabelled: Collection[str] = ()) -> None:
        """Count some documents' spans. Predictions with a label in `unlabelled` are not counted."""
        pairs = span_pairs(gold, predicted, unlabelled)
        self.correct += sum(len(wanted & found) for wanted, found in pairs)
        self.predicted += sum(len(found) for _, found in pairs)
        self.gold += sum(len(wanted) for wanted, _ in pairs)

    def compute(self) -> dict[str, Tensor]:
        """ "precision", "recall" and "f1", as fractions."""
        scores = figures(*torch.stack([self.correct, self.predicted, self.gold]).tolist())
        return {name: torch.tensor(scores[name], dtype=torch.float64) for name in FIGURES}
