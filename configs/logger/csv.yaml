_target_: pytorch_lightning.loggers.CSVLogger # writes logs/metrics.csv in the run folder
name: logs # the folder inside the run folder
version: "" # no numbered folder below it
