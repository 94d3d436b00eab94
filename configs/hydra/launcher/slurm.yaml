# nerlab train -m hydra/launcher=slurm seed=1,2,3: a job array. Set any of submitit's keys as hydra.launcher.KEY=VALUE.
defaults: [submitit_slurm]

name: nerlab # the job's name in the queue
partition: null # null is the cluster's default
timeout_min: 240 # each attempt's time limit
max_num_timeout: 20 # how often a job that runs out of time is requeued; it resumes from its last checkpoint
cpus_per_task: 2 # the fused kernels use a thread for each direction
gpus_per_node: null # set it together with trainer=gpu or trainer=ddp
array_parallelism: 32 # most jobs that run at once
