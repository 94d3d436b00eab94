defaults: [files, _self_]

name: resume # its folder under data.root
published_split: true # train is kept whole
terms: "Chinese résumés: Zhang and Yang 2018; no licence stated" # its credit
train: train.char.bmes # the training split
dev: dev.char.bmes # the development split
test: test.char.bmes # the test split
url: https://raw.githubusercontent.com/jiesutd/LatticeLSTM/24d17f4270f11d2f75046789d8b67eaa2b907dce/ResumeNER # a fixed commit
checksums: # SHA-256
  dev.char.bmes: 1b0d67153e6e8543e9444936ed1b107bd843078c282533898085e1a9aa293952
  test.char.bmes: c4a9f42622819a4b59f66e184d446ebfa89b2f1dbba06e11d70675e59fe7e79b
  train.char.bmes: 93b9bb0be5dd4730121587f9dc1378de3fbbe55cba1c575edec271f822c27be7
