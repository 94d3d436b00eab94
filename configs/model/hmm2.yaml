name: hmm2 # the file in nerlab/models
beam: 12.0 # a pair of tags this far below the best, in log-probability, is dropped
pair_emissions: 0.15 # scales the weight of P(word | two tags), which deleted interpolation sets too high; 1 leaves it
