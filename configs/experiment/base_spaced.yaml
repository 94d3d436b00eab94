# @package _global_
# What experiment=base becomes for a language that is written with spaces.
defaults: [accurate_spaced, _self_]

model:
  hidden_size: 128 # in each direction
  dropout: 0.2 # much text needs little holding back
optim:
  batch_size: 64 # an epoch has many steps even so
  average: 1.0 # epochs
  gold_share: 0.12 # the gold text is small, and would be learnt by heart
  hinted_units: null # all the text has hints
trainer:
  max_epochs: 6 # each is long
  choose_epoch: false # the schedule's last epoch is its best, but for the dev set's luck
