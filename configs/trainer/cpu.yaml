accelerator: cpu # cpu or gpu
devices: 1 # processes on this machine; auto is one for each GPU; under torchrun or srun, they decide
precision: 32-true # of training: 32-true, bf16-mixed or 16-mixed
accumulate_grad_batches: 1 # batches whose gradients make one step
max_epochs: # the length of the learning-rate schedule; a student that trains for long copies its teacher's mistakes
  by_trait:
    student: {by_size: {100: 30, 1000: 15, 3500: 10, 40000: 8}}
    other: {by_size: {100: 60, 1000: 18, 3500: 15}}
patience: {by_size: {100: 60, 1000: 10, 3500: 8}} # stop after this many epochs without a better dev F1; null never stops early
choose_epoch: auto # keep the best epoch by dev F1, or else the last; auto needs trainer.dev_entities, or a patience
dev_entities: # with fewer in dev, the best epoch is mostly the luckiest, so the last is kept
  by_trait:
    student: {by_size: {100: 500, 1000: 300}}
    other: {by_size: {100: 500, 1000: 150}}
gradient_clip_val: 5.0 # largest norm of the gradient; null turns clipping off
threads: null # CPU threads; null leaves it to torch
checkpoint_minutes: 15 # also save within an epoch this often; null saves only at its end
keep_last: true # false deletes last.ckpt, with the optimiser's state, when the run has finished
timeout_minutes: 30 # how long a process waits for the others; downloads and caches get twelve hours
