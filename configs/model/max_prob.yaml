name: max_prob # its key in the registry
lexicon: null # null takes the words from train; or jieba, or a word list
fold: true # match regardless of width, case and the value of digits
cost: probability # of a word on the path: probability, fewest_words or half_words
