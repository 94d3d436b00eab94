_target_: pytorch_lightning.loggers.WandbLogger # Weights & Biases
extra: wandb # the extra of nerlab that installs it
project: nerlab # the project that the run joins
offline: false # true keeps it in the run folder, for `wandb sync` later
