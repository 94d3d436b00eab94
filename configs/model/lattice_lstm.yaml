# @package _global_
defaults:
  - _neural@model
  - _self_

model:
  name: lattice_lstm # its key in the registry
  hidden_size: {by_size: {3500: 64, 40000: 96}} # units in each direction; its words let it be narrower than a BiLSTM
  lexicon: jieba # jieba's dictionary, or a file with a word on each line and perhaps its count and class
  word_size: 48 # width of a word's embedding
  word_classes: true # embed each word's dictionary class and its length
  word_vectors: null # pretrained, like unit_vectors; a vector file given as the lexicon serves here too
optim:
  unknown_rate: {by_size: {100: 3.0, 1000: 1.0}} # with few sentences, the model should lean on the words' classes
