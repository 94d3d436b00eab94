name: hmm2 # its key in the registry
beam: 12.0 # a pair of tags this far below the best, in log-probability, is dropped
pair_emissions: null # scales the weight of P(unit | two tags); null is 1 for characters and 0.15 for tokens
