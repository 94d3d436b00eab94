# @package _global_
# A BiLSTM-CRF on a frozen transformer: accurate, and cheap enough to train on a laptop.
defaults:
  - override /model: bilstm_crf

model:
  transformer: auto # by the language
  freeze: true # its states are computed once
  transformer_layers: auto # the later layers cost time and add nothing
  transformer_size: 256 # the width of their mix, once projected
  unit_size: 32 # the transformer knows more than a table can learn
  bigram_size: 0 # likewise
  spelling_size: 32 # likewise
  class_vectors: null # they add nothing to its states
  embedding_scale: 1.0 # the table should not outweigh them
optim:
  lr: 0.003 # lower than usual
  weight_decay: auto # with few sentences, the head must be held back
  unknown_rate: auto # and must lean on the transformer, not on its own table
trainer:
  patience: null # the best epochs come late in the schedule

auto:
  transformer: {chinese: google-bert/bert-base-chinese, other: FacebookAI/xlm-roberta-base} # by the language
  transformer_layers: {chinese: [5, 8, 10], other: [4, 6, 8]} # of twelve
  batch_size: [4, 16, 16, 16] # more steps for a small corpus
  max_epochs: {student: [30, 20, 20, 20], other: [60, 20, 20, 20]} # each costs little
  weight_decay: [1.0, 0.05, 0.05, 0.05] # by the sizes in train.yaml
  unknown_rate: {other: [100.0, 1.0, 1.0, 1.0]} # likewise
