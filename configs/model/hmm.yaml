name: hmm # its key in the registry
decoding: viterbi # posterior takes the most probable tag at each position
unlabelled_file: null # raw text on which to run Baum-Welch
supervised: true # false runs Baum-Welch from a random start, on the training text too
iterations: 10 # most steps of Baum-Welch
