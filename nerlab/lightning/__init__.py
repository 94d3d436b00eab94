"""Training under any `pytorch_lightning.Trainer`: no Hydra, and no run folder."""
