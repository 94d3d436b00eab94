# @package _global_
# The fastest tagger that is still more accurate than a feature CRF: a narrow BiLSTM, trained for longer.
defaults:
  - override /model: bilstm_crf

model:
  hidden_size: 32 # the recurrence's work grows with the square of this
  unit_size: 96 # wider than usual, which costs little, since tagging folds the table into the gates
  bigram_size: 48 # wide, since a narrow recurrence leaves more to the tables

optim:
  lr: 0.015 # higher than usual, which the longer average smooths
  weight_decay: 0.1 # more than usual, to balance the high rate
  unknown_rate: 2.0 # rare strings are hidden more often
  average: # about a fifth of the run
    by_trait:
      transformer_crf: 1.0
      student: {by_size: {100: 8.0, 1000: 4.0, 3500: 2.0}}
      other: {by_size: {100: 12.0, 1000: 6.0, 3500: 6.0, 40000: 3.0}}

trainer:
  patience: null # the best epochs come late in the schedule
  max_epochs: # a narrow model learns slowly
    by_trait:
      student: {by_size: {100: 40, 1000: 20, 3500: 12, 40000: 10}}
      other: {by_size: {100: 60, 1000: 30, 3500: 30, 40000: 15}}
