# @package _global_
defaults:
  - _neural@model
  - _self_

model:
  name: transformer_crf # its key in the registry
  encoder: auto # a name on the Hugging Face hub, or a folder; auto goes by the language
  unit_size: 16 # a small embedding of the unit goes beside the encoder's state
  bigram_size: 0 # the encoder has the context
  spelling_size: 16 # likewise
  class_vectors: null # the encoder knows more than a dictionary
  embedding_scale: 1.0 # no longer than the encoder's state
  transformer_size: null # the head reads its states whole
  dropout: 0.1 # on the encoder's output
optim:
  batch_units: 2048 # which bounds the memory
  lr: 0.002 # for the layers above the encoder
  average: 1.0 # it needs only a few epochs
auto:
  encoder: {chinese: google-bert/bert-base-chinese, other: google-bert/bert-base-multilingual-cased} # by the language
  batch_size: [4, 16, 16, 16] # as is usual in fine-tuning, but for a small corpus
  max_epochs: {student: [15, 4, 4, 4], other: [15, 4, 4, 4]} # likewise
