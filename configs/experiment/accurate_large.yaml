# @package _global_
# The settings that experiment=accurate has for a large corpus, whatever the size of this one.
defaults: [accurate, _self_]

model:
  unit_size: 100 # a large corpus fills a wide table
  bigram_size: 48 # a large corpus fills a wide table
  word_size: 64 # a large corpus fills a wide table
  hidden_size: 128 # in each direction
  dropout: 0.35 # a large corpus needs less holding back
optim:
  lr: 0.006 # low, since an epoch has many steps
  weight_decay: 0.02 # each of those many steps decays the weights
  unknown_rate: 3.0 # few strings are rare
  average: 2.0 # epochs
trainer:
  max_epochs: 12 # each is long
