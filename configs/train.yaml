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
init_from: null # a trained or exported model to fine-tune; it decides the architecture and the scheme
test: true # score the test split at the end; turn it off while tuning
head: crf # or nested, for entities inside entities
calibrate: true # fit the confidences to dev; false keeps the plain path probability
teacher: null # what labels data.unlabelled: a saved model, hf:NAME, llm.yaml or rules:FILE; null trains one first
callbacks: {} # Lightning callbacks: +callbacks.lr._target_=pytorch_lightning.callbacks.LearningRateMonitor

optim:
  batch_size: auto # sentences in a batch
  batch_units: 8192 # most units in a padded batch, so that a very long sentence travels alone
  lr: 0.008 # AdamW's peak learning rate
  sparse_lr: 0.005 # the same for the bigram, word and token tables, whose rows move only when they are used
  encoder_lr: 5.0e-5 # the same for a pretrained transformer
  method: adamw # or sgd
  weight_decay: 0.05 # AdamW's decoupled decay
  warmup: 0.1 # share of the run over which the rate climbs; it then falls along a cosine
  decay: null # a share by which the rate falls after each epoch, in place of the warm-up and the cosine
  unknown_rate: 1.0 # word dropout: an id seen n times is shown as unknown with probability rate / (rate + n)
  average: auto # the model is a moving average (EMA) of the weights over about this many epochs; 0 turns that off
  hints: 0.0 # the weight of a second loss, for predicting the states of the encoder that gave the model its vectors
  hinted_units: 500000 # the most text that goes through that encoder; the rest trains without hints
  fine_tuning: 0.5 # the share of the learning rates that is used with init_from
  fine_tuning_head: 2.0 # the same for the head, which must learn any new labels; null treats it as the rest

auto: # a setting whose value is auto is read from its table here, by the size of the corpus
  sentences: [100, 1000, 3500, 40000] # the sizes at which the lists give values; between them, they are interpolated
  batch_size: [4, 16, 32, 32] # a small corpus needs more steps than large batches would give it
  max_epochs: # likewise
    student: [30, 15, 10, 8] # a student starts to copy its teacher's mistakes if it trains for long
    other: [60, 18, 15, 15] # on gold labels alone
  patience: [60, 10, 8, 8] # a small corpus may score nothing for its first epochs
  average: {student: [6.0, 3.5, 3.0, 3.0], other: [15.0, 3.5, 3.0, 3.0]} # about a fifth of the run
  class_vectors: # they matter less as the corpus grows, and cost a little speed
    chinese: {student: [jieba, jieba, jieba, null], other: [jieba, jieba, null, null]} # a student has few gold labels
    other: null # none
  embedding_scale: [4.0, 1.0, 1.0, 1.0] # a few sentences would bend short embeddings to fit them alone
  dev_entities: # with fewer, the best epoch on dev is mostly the luckiest, so the last is kept
    student: [500, 300, 300, 300] # whose epochs differ little
    other: [500, 150, 150, 150] # on gold labels alone

hydra:
  output_subdir: null # a run folder has its own config.yaml
  job:
    chdir: false # paths stay relative to where the command was given
  hydra_logging: # a sweep shows Hydra's progress, and only the warnings of other libraries
    root: {level: WARNING}
    loggers: {hydra: {level: INFO}, hydra_plugins: {level: INFO}}
