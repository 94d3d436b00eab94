# @package _global_
# One lattice recipe for any Chinese corpus. It needs the transformers extra to distil its vectors, once, and none to tag.
defaults:
  - override /model: lattice_lstm

model:
  unit_vectors: hf:google-bert/bert-base-multilingual-cased:0 # that encoder's input table
  word_vectors: hf:sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2:0 # the mean of a word's pieces there
