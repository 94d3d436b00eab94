defaults: [_neural, _self_]

name: bilstm_crf # the file in nerlab/models
