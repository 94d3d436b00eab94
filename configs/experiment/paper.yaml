# @package _global_
# Zhang and Yang's Lattice LSTM. Add their vectors with model.lexicon=WORDS.vec model.unit_vectors=CHARS.vec.
defaults:
  - override /model: lattice_lstm

model:
  unit_size: 50 # as published
  word_size: 50 # as published
  bigram_size: 0 # it has none
  hidden_size: 100 # 200 over both directions
  dropout: 0.5 # as published
  word_classes: false # a word has only its own embedding
  min_count: 1 # every word seen in training has one
  class_vectors: null # it has none
  embedding_scale: 1.0 # whatever the size of the corpus
optim:
  method: sgd # as published
  batch_size: 1 # one sentence a step
  lr: 0.015 # as published
  sparse_lr: 0.015 # as published, for the word table
  decay: 0.05 # after each epoch
  weight_decay: 0.0 # none
  unknown_rate: 1.0 # whatever the size of the corpus
  average: 0.0 # no weight averaging
trainer:
  max_epochs: 50 # SGD is slow to converge
  patience: null # the best epoch is kept
