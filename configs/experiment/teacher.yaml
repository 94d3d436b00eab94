# @package _global_
# A BiLSTM-CRF on a frozen transformer: accurate, and cheap enough to train on a laptop.
defaults:
  - override /model: bilstm_crf

model:
  transformer: {by_trait: {chinese: google-bert/bert-base-chinese, other: FacebookAI/xlm-roberta-base}} # by language
  freeze: true # its states are computed once
  transformer_layers: {by_trait: {chinese: [5, 8, 10], other: [4, 6, 8]}} # the later ones cost time and add nothing
  transformer_size: 256 # the width of the layers' mix, once projected
  unit_size: 32 # the transformer knows more than a table can learn
  bigram_size: 0 # the transformer has the context
  spelling_size: 32 # the transformer has the spelling
  class_vectors: null # they add nothing to the transformer's states
  embedding_scale: 1.0 # the table should not outweigh the transformer's states
optim:
  batch_size: {by_size: {100: 4, 1000: 16}} # a small corpus needs more steps
  lr: 0.003 # lower than usual
  weight_decay: {by_size: {100: 1.0, 1000: 0.05}} # with few sentences, the head must be held back
  unknown_rate: {by_size: {100: 100.0, 1000: 1.0}} # with few sentences, it must lean on the transformer, not its table
trainer:
  patience: null # the best epochs come late in the schedule
  max_epochs: # each costs little, since the states are cached
    by_trait:
      student: {by_size: {100: 30, 1000: 20}}
      other: {by_size: {100: 60, 1000: 20}}
