# @package _global_
# What experiment=accurate becomes for a language that is written with spaces.
defaults:
  - override /model: bilstm_crf

model:
  subword_vectors: [hf:FacebookAI/roberta-base, hf:google-bert/bert-base-uncased] # one with case, one without
  shape_size: 16 # capitals and digits
optim:
  hints: 1.0 # it also learns to predict the states of the first of those encoders
  batch_size: {by_size: {100: 4, 1000: 16, 3500: 32}} # a small corpus needs more steps
  lr: 0.005 # lower than usual
  unknown_rate: 2.0 # rare tokens are hidden more often, so that the model leans on the vectors
trainer:
  patience: null # the best epochs come late in the schedule
  max_epochs: # many, since hints hold back overfitting
    by_trait:
      student: {by_size: {100: 30, 1000: 20, 3500: 10, 40000: 8}}
      other: {by_size: {100: 40, 1000: 24, 3500: 20}}
