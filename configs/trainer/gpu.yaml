defaults: [cpu, _self_]

accelerator: gpu # one CUDA device
