defaults: [cpu, _self_]

devices: 2 # two gloo processes
