_target_: pytorch_lightning.loggers.TensorBoardLogger # view with: tensorboard --logdir runs
extra: tensorboard # the extra of nerlab that installs it
name: logs # the folder inside the run folder
version: "" # no numbered folder below it
default_hp_metric: false # no placeholder metric
