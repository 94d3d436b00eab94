accelerator: cpu # cpu or gpu
devices: 1 # processes on this machine; auto is one for each GPU; under torchrun or srun, they decide
precision: 32-true # or bf16-mixed, or 16-mixed
accumulate_grad_batches: 1 # batches whose gradients make one step
max_epochs: auto # the length of the learning-rate schedule
patience: auto # stop after this many epochs without a better dev F1; null never stops early
choose_epoch: auto # keep the best epoch by dev F1, or else the last; auto needs auto.dev_entities, or a given patience
gradient_clip_val: 5.0 # largest norm of the gradient; null turns clipping off
threads: null # CPU threads; null leaves it to torch
checkpoint_minutes: 15 # also save within an epoch this often; null saves only at its end
keep_last: true # false deletes last.ckpt, with the optimiser's state, when the run has finished
timeout_minutes: 30 # how long a process waits for the others; downloads and caches get twelve hours
