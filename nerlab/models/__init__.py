"""The taggers: a neural one is an embedder, an encoder and a head; the others are in `classical`."""
