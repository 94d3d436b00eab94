defaults: [files, _self_]

name: sample # Chinese sentences that ship with nerlab; model-written and model-labelled, so never a result
published_split: true # train is kept whole
train: train.ann # the training split
dev: dev.ann # the development split
test: test.ann # the test split
