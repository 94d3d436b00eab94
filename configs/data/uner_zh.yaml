defaults: [files, _self_]

name: uner_zh # its folder under data.root
published_split: true # train is kept whole
terms: "Chinese Wikipedia: Universal NER, Mayhew et al. 2024; CC BY-SA 4.0" # its credit
train: zh_gsdsimp-ud-train.iob2 # the training split
dev: zh_gsdsimp-ud-dev.iob2 # the development split
test: zh_gsdsimp-ud-test.iob2 # the test split
url: https://raw.githubusercontent.com/UniversalNER/UNER_Chinese-GSDSIMP/1f0307599dece7b83f4cba90ce9b63ef37a7b162 # a fixed commit
checksums: # SHA-256
  zh_gsdsimp-ud-dev.iob2: 8aeab3ac662468e258a65f887844c50cee8311cb080b60a421ff7aa8a05e8032
  zh_gsdsimp-ud-test.iob2: f1d8faa790d914fe01a24627874c8e7fad9c40b54742f5aefab5ba3f7c8edede
  zh_gsdsimp-ud-train.iob2: a03b5260c3d960aa711ff5f12b797de5c7d7f412563593c173cd0e7135001db5
