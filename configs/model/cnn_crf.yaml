defaults: [_neural, _self_]

name: cnn_crf # its key in the registry
hidden_size: 96 # channels in each layer
dilations: [1, 2, 4, 1] # a layer for each; a position sees as far as their sum
