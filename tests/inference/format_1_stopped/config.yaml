model:
  unit_size: 6
  bigram_size: 2
  spelling_size: 64
  hidden_size: 6
  dropout: 0.5
  min_count: 2
  backend: auto
  unit_vectors: null
  bigram_vectors: null
  ngram_scores: false
  name: bilstm_crf
scheme:
  name: bioes
data:
  name: files
  train: train.jsonl
  dev: train.jsonl
  test: null
  root: null
  url: null
  checksums: {}
  format: null
  encoding: null
  spaces: null
  token_column: null
  tag_column: null
  tag_names: null
  strict: false
  rename: null
  drop: null
  task: auto
  columns: []
  unit: auto
  max_length: 200
  dev_share: 0.1
optim:
  batch_size: 2
  batch_units: 8192
  lr: 0.05
  sparse_lr: 0.005
  weight_decay: 0.05
  warmup: 0.1
  unknown_rate: 1.0
  average: 3.0
  fine_tuning: 0.25
  encoder_lr: 5.0e-05
  method: adamw
  decay: null
trainer:
  accelerator: cpu
  devices: 1
  precision: 32-true
  accumulate_grad_batches: 1
  max_epochs: 4
  patience: 8
  gradient_clip_val: 5.0
  threads: null
  checkpoint_minutes: 15
logger:
  _target_: pytorch_lightning.loggers.CSVLogger
  name: logs
  version: ''
init_from: null
seed: 1
run_dir: part
test: true
