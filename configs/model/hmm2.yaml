name: hmm2 # the file in nerlab/models
beam: 12.0 # a pair of tags this far below the best, in log-probability, is dropped
