"""Lightning's search for a learning rate, `Tuner.lr_find`."""

from typing import Any

import numpy as np

from nerlab.errors import log

_WINDOW = 10  # steps over which the loss's fall is measured
_TOO_LOW = 30  # a rate that is so many times below the steepest one learns next to nothing


class RateSearch:
    """One search. Lightning's callback for it holds the rates that were tried, and their smoothed losses."""

    def __init__(self, callback: Any) -> None:
        self.rates: list[float] = callback.lrs
        self.losses: list[float] = callback.losses

    @classmethod
    def under_way(cls, trainer: Any) -> "RateSearch | None":
        return next((cls(each) for each in trainer.callbacks if type(each).__name__ == "_LRCallback"), None)

    def _steepest(self) -> float:
        """Return the rate at which the loss fell most from step to step."""
        losses = np.nan_to_num(np.array(self.losses), nan=np.inf)
        falls = losses[_WINDOW:-_WINDOW] - losses[2 * _WINDOW :]
        return self.rates[_WINDOW + int(np.nanargmax(falls))] if len(falls) else 0

    def usable(self, rate: float) -> float:
        """Return `rate`, unless it is the Tuner's answer and far too low.

        The Tuner divides each change of the loss by that of the rate, so the noise at its lowest rates wins.
        """
        steepest = self._steepest()
        if rate not in self.rates or _TOO_LOW * rate >= steepest:
            return rate
        log.info(f"The learning rate {rate:.1e} would learn nothing. Using {steepest:.1e}, where the loss fell fastest")
        return steepest
