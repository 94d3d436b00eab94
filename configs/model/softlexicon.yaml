defaults: [_neural, _self_]

name: softlexicon # its key in the registry
lexicon: jieba # jieba's dictionary, or a file with a word on each line and perhaps its count and class
word_size: 32 # width of a word's embedding, of which each character gets four sums
word_vectors: null # pretrained, like unit_vectors; a vector file given as the lexicon serves here too
