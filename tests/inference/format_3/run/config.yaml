model:
  unit_size: 6
  bigram_size: 2
  spelling_size: 64
  hidden_size: 6
  dropout: 0
  min_count: 2
  backend: auto
  unit_vectors: null
  bigram_vectors: null
  class_vectors: null
  embedding_scale: 4.0
  ngram_scores: false
  shape_size: 0
  subword_vectors: []
  transformer: null
  freeze: false
  transformer_layers: null
  transformer_size: 128
  name: lattice_lstm
  lexicon: words.txt
  word_size: 4
  word_classes: true
  word_vectors: null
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
  unlabelled: null
  text_field: null
  spans_field: null
  label_field: null
  offsets: null
  schema: null
  silver: null
  miss_rate: auto
optim:
  batch_size: 4
  batch_units: 8192
  lr: 0.05
  sparse_lr: 0.005
  weight_decay: 0.05
  warmup: 0.1
  unknown_rate: 3.0
  average: 15.0
  fine_tuning: 0.5
  encoder_lr: 5.0e-05
  method: adamw
  decay: null
  fine_tuning_head: 2.0
  hints: 0.0
  hinted_units: 500000
trainer:
  accelerator: cpu
  devices: 1
  precision: 32-true
  accumulate_grad_batches: 1
  max_epochs: 20
  patience: 60
  gradient_clip_val: 5.0
  threads: null
  checkpoint_minutes: 15
  keep_last: false
  timeout_minutes: 30
  choose_epoch: false
logger:
  _target_: pytorch_lightning.loggers.CSVLogger
  name: logs
  version: ''
init_from: null
seed: 1
run_dir: run
test: true
head: crf
calibrate: true
teacher: null
callbacks: {}
auto:
  sentences:
  - 100
  - 1000
  - 3500
  - 40000
  batch_size:
  - 4
  - 16
  - 32
  - 32
  max_epochs:
    student:
    - 30
    - 15
    - 10
    - 8
    other:
    - 60
    - 18
    - 15
    - 15
  patience:
  - 60
  - 10
  - 8
  - 8
  average:
    student:
    - 6.0
    - 3.5
    - 3.0
    - 3.0
    other:
    - 15.0
    - 3.5
    - 3.0
    - 3.0
  class_vectors:
    chinese:
      student:
      - jieba
      - jieba
      - jieba
      - null
      other:
      - jieba
      - jieba
      - null
      - null
    other: null
  embedding_scale:
  - 4.0
  - 1.0
  - 1.0
  - 1.0
  dev_entities:
    student:
    - 500
    - 300
    - 300
    - 300
    other:
    - 500
    - 150
    - 150
    - 150
  hidden_size:
  - 64
  - 64
  - 64
  - 96
  unknown_rate:
    other:
    - 3.0
    - 1.0
    - 1.0
    - 1.0
automatic:
- model.embedding_scale
- optim.batch_size
- optim.unknown_rate
- optim.average
- trainer.patience
