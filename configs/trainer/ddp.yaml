defaults: [gpu, _self_]

devices: auto # a process for each GPU
