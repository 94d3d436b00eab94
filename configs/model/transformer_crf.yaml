# @package _global_
defaults:
  - _neural@model
  - _self_

model:
  name: transformer_crf # its key in the registry
  encoder: # a name on the Hugging Face hub, or a folder
    by_trait: {chinese: google-bert/bert-base-chinese, other: google-bert/bert-base-multilingual-cased}
  unit_size: 16 # a small embedding of the unit goes beside the encoder's state
  bigram_size: 0 # the encoder has the context
  spelling_size: 16 # the encoder has the spelling
  class_vectors: null # the encoder knows more than a dictionary
  embedding_scale: 1.0 # no longer than the encoder's state
  transformer_size: null # the head reads its states whole
  dropout: 0.1 # on the encoder's output
optim:
  batch_size: {by_size: {100: 4, 1000: 16}} # as is usual in fine-tuning, but for a small corpus
  batch_units: 2048 # which bounds the memory
  lr: 0.002 # for the layers above the encoder
  average: 1.0 # it needs only a few epochs
trainer:
  max_epochs: {by_size: {100: 15, 1000: 4}} # a pretrained encoder needs few
