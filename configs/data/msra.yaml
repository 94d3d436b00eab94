defaults: [files, _self_]

name: msra # its folder under data.root
published_split: true # train is kept whole
terms: "Chinese news: Microsoft Research Asia; Levow 2006; a third party's copy, for research only" # its credit
train: MSRA.zip/msra_train_bio # the training split, from which dev is held out
test: MSRA.zip/msra_test_bio # the test split
dev_share: 0.05 # it has no dev file
url: https://raw.githubusercontent.com/zhooufeng/Data/5336c7962aa05bb4ee356707a8f44cb087baaa01 # a fixed commit
checksums: # SHA-256
  MSRA.zip: 03f6eaf5d146b9f37f19e2e016b4ee9802dd6664f8d68f68baf0aa687ba3a3bf
