defaults: [_neural, _self_]

name: lattice_lstm # its key in the registry
lexicon: jieba # jieba's dictionary, or a file with a word on each line and perhaps its count and class
word_size: 48 # width of a word's embedding
word_classes: true # embed each word's dictionary class and its length
word_vectors: null # pretrained, like unit_vectors; a vector file given as the lexicon serves here too
