defaults: [files, _self_]

name: conll2000 # its folder under data.root
published_split: true # train is kept whole
terms: "English chunking: Tjong Kim Sang and Buchholz 2000; WSJ text, no licence stated" # its credit
train: train.txt # the training split
test: test.txt # the test split
dev_share: 0.05 # it has no dev file
url: https://raw.githubusercontent.com/teropa/nlp/f89bc5a15b516208de1cfe2abe9692b7ed9a43e2/resources/corpora/conll2000 # a fixed commit
checksums: # SHA-256
  test.txt: 73b7b1e565fa75a1e22fe52ecdf41b6624d6f59dacb591d44252bf4d692b1628
  train.txt: 82033cd7a72b209923a98007793e8f9de3abc1c8b79d646c50648eb949b87cea
