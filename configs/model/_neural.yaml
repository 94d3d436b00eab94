unit_size: 64 # width of a character's or a token's embedding
bigram_size: 32 # width of a character bigram's embedding; 0 turns bigrams off
spelling_size: 64 # width of the encoding of a token's letters, when the unit is the token
hidden_size: 96 # LSTM units in each direction; a multiple of 16 fills the vector registers
dropout: 0.5 # on the embeddings and on the encoder's output
min_count: 2 # bigrams and words seen fewer times in training are unknown
backend: auto # auto uses the fused kernels, numba's or Triton's; portable keeps to plain torch; triton insists
unit_vectors: null # pretrained: a word2vec, GloVe or fastText file, or hf:ENCODER or hf:ENCODER:LAYERS to distil them
bigram_vectors: null # pretrained vectors for bigrams, given as model.unit_vectors are
class_vectors: # jieba, or a lexicon with classes: a string gets a vector for the classes of the words that hold it
  by_trait:
    chinese:
      by_trait:
        student: {by_size: {3500: jieba, 40000: null}}
        other: {by_size: {1000: jieba, 3500: null}}
    other: null
embedding_scale: {by_size: {100: 4.0, 1000: 1.0}} # the length of a new embedding; a few sentences bend long ones less
ngram_scores: false # add a feature CRF's scores for the units and bigrams within two units of each position
capitals: true # tell a character model which letters are capitals
shape_size: 0 # width of the embedding of a token's shape, such as Aa or 0.0
subword_vectors: [] # a vector for any token from the input table of each hf:ENCODER or hf:ENCODER:WIDTH
transformer: null # a Hugging Face encoder, by name or folder, whose states join the embeddings
freeze: false # leave the transformer as it is, and cache its states on disk
transformer_layers: null # the layers whose states are mixed, as in [4,6,8]; null is the last
transformer_size: 128 # width to which the transformer's states are projected; null leaves them whole
transformer_precision: auto # of any transformer that is not training: bfloat16 if the hardware has it, or else int8; or float32
discover_words: true # beside silver labels, a lexicon gains the words that are discovered in their text
