# @package _global_
# The fastest tagger that is still more accurate than a feature CRF: a narrow BiLSTM, trained for longer.
defaults:
  - override /model: bilstm_crf

model:
  hidden_size: 32 # the recurrence's work grows with the square of this
  unit_size: 96 # wider than usual, which costs little, since tagging folds the table into the gates
  bigram_size: 48 # likewise

optim:
  lr: 0.015 # higher than usual, which the longer average smooths
  weight_decay: 0.1 # likewise
  unknown_rate: 2.0 # rare strings are hidden more often

trainer:
  patience: null # the best epochs come late in the schedule

auto:
  max_epochs: {student: [40, 20, 12, 10], other: [60, 30, 30, 15]} # by the sizes in train.yaml
  average: {student: [8.0, 4.0, 2.0, 2.0], other: [12.0, 6.0, 6.0, 3.0]} # epochs
