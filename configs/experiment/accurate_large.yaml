# @package _global_
# The settings that experiment=accurate has for a large corpus, whatever the size of this one.
defaults: [accurate, _self_]

model:
  unit_size: 100 # wider
  bigram_size: 48 # likewise
  word_size: 64 # likewise
  hidden_size: 128 # likewise
  dropout: 0.35 # less is needed
optim:
  lr: 0.006 # an epoch has many steps, each of which decays the weights
  weight_decay: 0.02 # likewise
  unknown_rate: 3.0 # few strings are rare
  average: 2.0 # epochs
trainer:
  max_epochs: 12 # fewer are needed
