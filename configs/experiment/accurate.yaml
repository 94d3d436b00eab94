# @package _global_
# The best small model. It needs the transformers extra to distil its vectors, once, and no transformer to tag.
# It gives way to accurate_spaced for a language with spaces.
defaults:
  - override /model: lattice_lstm

model:
  unit_vectors: auto # by the language
  bigram_vectors: auto # likewise
  word_vectors: auto # likewise
  ngram_scores: auto # a memory of the exact strings seen in training
  unit_size: auto # a large corpus gets a wider model
  bigram_size: auto # likewise
  word_size: auto # likewise
  hidden_size: auto # likewise
  dropout: auto # and is held back less

optim:
  hints: 1.0 # it also learns to predict the states of the vectors' encoder
  lr: auto # higher than usual, which the longer average smooths
  weight_decay: auto # likewise
  unknown_rate: auto # rare strings are hidden more often, so that the model leans on the vectors

trainer:
  patience: null # the best epochs come late in the schedule

auto:
  unit_vectors: # an encoder's fourth layer, or its input table
    chinese: hf:google-bert/bert-base-chinese:4 # for Chinese
    other: hf:google-bert/bert-base-multilingual-cased:0 # for any other language without spaces
  bigram_vectors: # likewise
    chinese: hf:google-bert/bert-base-chinese:4 # for Chinese
    other: null # none
  word_vectors: # likewise
    chinese: hf:google-bert/bert-base-chinese:4 # for Chinese
    other: hf:sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2:0 # the mean of a word's pieces
  ngram_scores: {student: false, other: true} # a student would memorise its teacher's mistakes
  unit_size: [64, 64, 64, 104] # by the sizes in train.yaml
  bigram_size: [32, 32, 32, 48] # likewise
  word_size: [48, 48, 48, 64] # likewise
  hidden_size: [100, 100, 100, 128] # likewise
  dropout: [0.5, 0.5, 0.5, 0.35] # likewise
  lr: [0.01, 0.015, 0.015, 0.006] # a large corpus has many steps, each of which decays the weights
  weight_decay: [0.1, 0.1, 0.1, 0.02] # likewise
  unknown_rate: # in a large corpus, few strings are rare
    student: [2.0, 4.0, 10.0, 10.0] # and a student should not learn its teacher's mistakes by heart
    other: [2.0, 2.0, 2.0, 3.0] # on gold labels alone
  batch_size: [4, 32, 32, 32] # a small corpus needs more steps
  max_epochs: {student: [30, 20, 20, 8], other: [40, 30, 30, 12]} # longer than usual, since hints hold back overfitting
  average: {student: [6.0, 4.0, 4.0, 2.0], other: [6.0, 6.0, 6.0, 2.0]} # epochs
