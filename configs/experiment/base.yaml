# @package _global_
# A model for others to start from, taught on much raw text. The ready model zh is made by it.
defaults: [accurate, _self_]

variants: {spaced: base_spaced} # for a language that is written with spaces

model:
  unit_size: 104 # wide, whatever the size of the corpus
  bigram_size: 48 # wide, whatever the size of the corpus
  word_size: 64 # wide, whatever the size of the corpus
  hidden_size: 128 # in each direction
  dropout: 0.2 # much text needs little holding back
  min_count: 4 # which keeps the tables small
  class_vectors: {by_trait: {chinese: jieba, other: null}} # they speak for the strings that no corpus holds
  embedding_scale: 1.0 # whatever the size of the corpus
  ngram_scores: false # they would memorise the teacher's mistakes
  discover_words: false # a base holds no list of its corpus's names
optim:
  batch_size: 64 # an epoch has many steps even so
  lr: 0.006 # low, since an epoch has many steps
  weight_decay: 0.02 # each of those many steps decays the weights
  unknown_rate: 3.0 # few strings are rare
  average: 1.0 # epochs
  gold_share: 0.12 # the gold text is small, and would be learnt by heart
  hinted_units: null # all the text has hints, which the teacher gives as it labels
  hints_first: 0.25 # states before labels; on dev that gained about a point
trainer:
  max_epochs: 6 # each is long
  choose_epoch: false # the schedule's last epoch is its best, but for the dev set's luck
