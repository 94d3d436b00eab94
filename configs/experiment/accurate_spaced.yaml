# @package _global_
# What experiment=accurate becomes for a language that is written with spaces.
defaults:
  - override /model: bilstm_crf

model:
  subword_vectors: [hf:FacebookAI/roberta-base, hf:google-bert/bert-base-uncased] # one with case, one without
  shape_size: 16 # capitals and digits
optim:
  hints: 1.0 # it also learns to predict the states of the first of those encoders
  lr: 0.005 # lower than usual
  unknown_rate: 2.0 # rare tokens are hidden more often, so that the model leans on the vectors
trainer:
  patience: null # the best epochs come late in the schedule

auto:
  max_epochs: {student: [30, 20, 10, 8], other: [40, 24, 20, 20]} # longer than usual
  batch_size: [4, 16, 32, 32] # a small corpus needs more steps
