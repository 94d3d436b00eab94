defaults: [_neural, _self_]

name: bilstm_crf # its key in the registry
