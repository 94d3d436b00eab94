# @package _global_
# The model that scripts/benchmark times: as wide as its peer.
defaults:
  - override /data: resume

model:
  unit_size: 50 # as the peer has
  bigram_size: 0 # the peer has none
  hidden_size: 100 # in each direction
optim:
  batch_size: 32 # as the peer has
trainer:
  max_epochs: 7 # enough to pass 80 F1
  patience: null # every epoch is timed
