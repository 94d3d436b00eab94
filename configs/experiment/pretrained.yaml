# @package _global_
# Start from the ready model zh, or from your own base, and learn the data's labels. It needs no transformer.
defaults:
  - override /model: lattice_lstm

init_from: zh # the ready Chinese model
old_labels: drop # the model has the data's labels alone

model:
  dropout: 0.5 # which keeps a few sentences from undoing what the base knows
  min_count: 2 # a new bigram or word needs so many uses to get a row
optim:
  batch_size: {by_size: {100: 4, 1000: 16, 3500: 32}} # a small corpus needs more steps
  fine_tuning: # the more sentences, the further the base may move. In adapting, it has the labels already
    by_trait:
      adapting: 0.15
      other: {by_size: {100: 0.15, 1000: 0.4, 3500: 0.5}}
  fine_tuning_head: {by_trait: {adapting: 0.3, other: 2.0}} # otherwise the head has new labels to learn
  sparse_lr: # a few sentences leave the large tables all but frozen
    by_trait:
      adapting: 0.0005
      other: {by_size: {100: 0.0001, 1000: 0.005}}
  unknown_rate: 0.0 # a string that is rare here was well learnt by the base
  average: {by_size: {100: 6.0, 1000: 3.0}} # about a fifth of the run
trainer:
  patience: null # the best epochs come late in the schedule
  max_epochs: # a student that trains for long copies its teacher's mistakes
    by_trait:
      student: {by_size: {100: 20, 1000: 10, 3500: 6}}
      other: {by_size: {100: 30, 1000: 12, 40000: 6}}
