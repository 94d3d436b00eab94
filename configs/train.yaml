defaults:
  - _self_
  - trainer: cpu # the hardware, and how long to train
  - model: bilstm_crf # the architecture
  - scheme: bioes # the tags it is trained with, whatever the files use
  - data: sample # the corpus
  - logger: csv # where each epoch's figures go
  - experiment: null # a named set of overrides
  - override hydra/job_logging: none # no log file in the run folder

seed: 1 # for the weights, the order of batches and dropout
run_dir: null # the run's folder; null makes a new one under runs/; an unfinished one is resumed
init_from: null # a model to fine-tune, such as zh; it decides the architecture and the scheme
old_labels: fill # those of init_from that the data lacks: fill them in on its sentences, only keep them, or drop them
test: true # score the test split at the end; turn it off while tuning
head: {by_trait: {classical: crf, nested: nested, other: crf}} # the top of a neural model: crf or softmax; nested or span for entities inside entities; or your own
head_settings: {} # the head's own arguments: +head_settings.longest=40
calibrate: true # fit the confidences to dev; false keeps the plain path probability
teacher: null # what labels data.unlabelled: zh, a saved model, hf:NAME, llm.yaml or rules:FILE; null trains one first
callbacks: {} # Lightning callbacks: +callbacks.lr._target_=pytorch_lightning.callbacks.LearningRateMonitor

optim:
  batch_size: {by_size: {100: 4, 1000: 16, 3500: 32}} # sentences in a batch; a small corpus needs more steps
  batch_units: 8192 # most units in a padded batch, so that a very long sentence travels alone
  lr: 0.008 # AdamW's peak learning rate
  sparse_lr: 0.005 # the peak rate of the bigram, word and token tables, whose rows move only when they are used
  encoder_lr: 5.0e-5 # the peak rate of a pretrained transformer
  method: adamw # the optimiser
  weight_decay: 0.05 # AdamW's decoupled decay
  warmup: 0.1 # share of the run over which the rate climbs; it then falls along a cosine
  decay: null # a share by which the rate falls after each epoch, in place of the warm-up and the cosine
  unknown_rate: 1.0 # word dropout: an id seen n times is shown as unknown with probability rate / (rate + n)
  average: # the model is a moving average (EMA) of the weights over about this many epochs; 0 turns that off
    by_trait:
      student: {by_size: {100: 6.0, 1000: 3.5, 3500: 3.0}}
      other: {by_size: {100: 15.0, 1000: 3.5, 3500: 3.0}}
  gold_share: 0.3 # beside silver labels, the gold ones are repeated until they are about this much of an epoch
  hints: 0.0 # the weight of a second loss, for predicting the states of the encoder that gave the model its vectors
  hinted_units: 500000 # the most text that goes through the encoder for hints; the rest trains without hints; null is all
  hints_first: 0.0 # the share of the run, at its start, that learns the hints alone and no labels
  fine_tuning: 0.5 # the share of the learning rates that is used with init_from
  fine_tuning_head: 2.0 # the share of optim.lr for the head, which must learn any new labels; null treats it as the rest

hydra:
  output_subdir: null # a run folder has its own config.yaml
  job:
    chdir: false # paths stay relative to where the command was given
  hydra_logging: # a sweep shows Hydra's progress, and only the warnings of other libraries
    root: {level: WARNING}
    loggers: {hydra: {level: INFO}, hydra_plugins: {level: INFO}}
