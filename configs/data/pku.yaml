defaults: [files, _self_]

name: pku # its folder under data.root
published_split: true # train is kept whole
terms: "Peking University; SIGHAN 2005; for non-commercial research only, so never downloaded" # its credit
task: segmentation # the POS tags of the training file are ignored
train: 199801.txt # People's Daily for January 1998 as word/POS, standing in for the bakeoff's training file
test: pku_test_gold.utf8 # the bakeoff's test set
dev_share: 0.02 # it has no dev file
checksums: # SHA-256
  199801.txt: 987c2b26273ada0118664e0137ebfa71af108adbcda791425f7371d952dc758b
  pku_test_gold.utf8: 913f78b20b17ea1e154f6246644d7d624b2710641f109a15daee9d63c9fb88d4
