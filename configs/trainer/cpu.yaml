accelerator: cpu # cpu or gpu
max_epochs: 20 # the length of the learning-rate schedule
patience: 10 # stop after this many epochs without a better dev F1; null never stops early
gradient_clip_val: 5.0 # largest norm of the gradient; null turns clipping off
threads: null # CPU threads; null leaves it to torch
