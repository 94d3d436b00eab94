# @package _global_
# The best small model that starts from nothing. It needs the transformers extra to train, and no transformer to tag.
defaults:
  - override /model: lattice_lstm

variants: {spaced: accurate_spaced} # for a language that is written with spaces

model:
  unit_vectors: # from an encoder's fourth layer, or from its input table
    by_trait: {chinese: "hf:google-bert/bert-base-chinese:4", other: "hf:google-bert/bert-base-multilingual-cased:0"}
  bigram_vectors: # only Chinese gains from them
    by_trait: {chinese: "hf:google-bert/bert-base-chinese:4", other: null}
  word_vectors: # outside Chinese, the mean of a word's pieces
    by_trait:
      chinese: hf:google-bert/bert-base-chinese:4
      other: hf:sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2:0
  ngram_scores: {by_trait: {student: false, other: true}} # a student would memorise its teacher's mistakes
  unit_size: {by_size: {3500: 64, 40000: 104}} # a large corpus fills a wider table
  bigram_size: {by_size: {3500: 32, 40000: 48}} # a large corpus fills a wider table
  word_size: {by_size: {3500: 48, 40000: 64}} # a large corpus fills a wider table
  hidden_size: {by_size: {3500: 100, 40000: 128}} # hints need room in the states
  dropout: {by_size: {3500: 0.5, 40000: 0.35}} # a large corpus needs less holding back

optim:
  hints: 1.0 # it also learns to predict the states of the vectors' encoder
  batch_size: {by_size: {100: 4, 1000: 32}} # a small corpus needs more steps
  lr: {by_size: {100: 0.01, 1000: 0.015, 3500: 0.015, 40000: 0.006}} # high, which the long average smooths
  weight_decay: {by_size: {3500: 0.1, 40000: 0.02}} # a large corpus has many steps, each of which decays the weights
  unknown_rate: # rare strings are often hidden, so that the model leans on the vectors and not on a teacher's mistakes
    by_trait:
      student: {by_size: {100: 2.0, 1000: 4.0, 3500: 10.0}}
      other: {by_size: {3500: 2.0, 40000: 3.0}}
  average: # about a fifth of the run
    by_trait:
      student: {by_size: {100: 6.0, 1000: 4.0, 3500: 4.0, 40000: 2.0}}
      other: {by_size: {3500: 6.0, 40000: 2.0}}

trainer:
  patience: null # the best epochs come late in the schedule
  max_epochs: # many, since hints hold back overfitting
    by_trait:
      student: {by_size: {100: 30, 1000: 20, 3500: 20, 40000: 8}}
      other: {by_size: {100: 40, 1000: 30, 3500: 30, 40000: 12}}
