# @package _global_
# What experiment=accurate becomes for a language that is written with spaces.
defaults:
  - override /model: bilstm_crf

model:
  subword_vectors: [hf:FacebookAI/roberta-base, hf:google-bert/bert-base-uncased] # one with case, one without
  shape_size: 16 # capitals and digits
optim:
  lr: 0.005 # lower than usual
  unknown_rate: 2.0 # rare tokens are hidden more often, so that the model leans on the vectors
trainer:
  max_epochs: 20 # longer than usual
  patience: null # the best epochs come late in the schedule
