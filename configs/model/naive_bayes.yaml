name: naive_bayes # its key in the registry
window: 2 # units on each side that make up the context
smoothing: 20.0 # how many context words of the whole corpus are mixed in with those of a sense
