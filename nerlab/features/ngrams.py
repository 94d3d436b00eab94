"""Which strings near a position add to its scores, where a model has n-gram scores."""

OFFSETS = {"units": range(-2, 3), "bigrams": range(-2, 2)}  # all that lie within two units of a position
SCALE = 0.25  # of the n-gram scores, which slows their learning
