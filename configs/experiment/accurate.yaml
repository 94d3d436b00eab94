# @package _global_
# The best small model. It needs the transformers extra to distil its vectors, once, and no transformer to tag.
# It gives way to accurate_spaced for a language with spaces, and to accurate_large for a large corpus.
defaults:
  - override /model: lattice_lstm

model:
  unit_vectors: hf:google-bert/bert-base-multilingual-cased:0 # that encoder's input table
  word_vectors: hf:sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2:0 # the mean of a word's pieces there
  ngram_scores: true # a memory of the exact strings seen in training
optim:
  lr: 0.015 # higher than usual, which the longer average smooths
  weight_decay: 0.1 # likewise
  unknown_rate: 2.0 # rare strings are hidden more often, so that the model leans on the vectors
  average: 6.0 # epochs
trainer:
  max_epochs: 30 # twice the usual
  patience: null # the best epochs come late in the schedule
