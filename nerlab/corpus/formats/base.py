"""What every format's writer is told."""

from dataclasses import dataclass, field

from nerlab.errors import Tally


@dataclass
class Target:
    scheme: str = "bio"
    spaced: bool = False  # whether text that has no tokens yet is cut into words, rather than characters
    predicted: bool = False  # whether the spans are a model's, for the tools that keep those apart
    tally: Tally = field(default_factory=Tally)  # what the format could not hold
