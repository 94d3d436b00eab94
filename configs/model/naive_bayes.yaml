name: naive_bayes # the file in nerlab/models
window: 2 # units on each side that make up the context
smoothing: 20.0 # how many context words of the whole corpus are mixed in with those of a sense
