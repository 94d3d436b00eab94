# @package _global_
# A BiLSTM-CRF on a frozen multilingual transformer: accurate, and cheap enough to train on a laptop.
defaults:
  - override /model: bilstm_crf

model:
  transformer: FacebookAI/xlm-roberta-base # for Chinese and English alike
  freeze: true # its states are computed once
  transformer_layers: [4, 6, 8] # the later layers cost time and add nothing
  transformer_size: 256 # the width of their mix, once projected
  unit_size: 32 # the transformer knows more than a table can learn
  bigram_size: 0 # likewise
  spelling_size: 32 # likewise
optim:
  lr: 0.003 # lower than usual
  batch_size: 16 # more steps for a small corpus
trainer:
  max_epochs: 20 # each costs little
  patience: null # the best epochs come late in the schedule
