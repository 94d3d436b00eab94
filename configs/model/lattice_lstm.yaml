defaults: [_neural, _self_]

name: lattice_lstm # the file in nerlab/models
lexicon: jieba # jieba's dictionary, or a file with a word on each line and perhaps its count and class
word_size: 48 # width of a word's embedding
