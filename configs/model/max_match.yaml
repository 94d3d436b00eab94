name: max_match # its key in the registry
lexicon: null # null takes the words from train; or jieba, or a word list
fold: true # match regardless of width, case and the value of digits
direction: forward # forward, backward or both
