defaults: [files, _self_]

name: wnut17 # its folder under data.root
published_split: true # train is kept whole
terms: "English social media: Derczynski et al. 2017; CC BY 4.0" # its credit
train: wnut17train.conll # the training split
dev: emerging.dev.conll # the development split
test: emerging.test.annotated # the test split
url: https://raw.githubusercontent.com/leondz/emerging_entities_17/e52a2d2a71ac1a051ca2d532eef28653c5c02603 # a fixed commit
checksums: # SHA-256
  emerging.dev.conll: e053b752b8155113ca66e7db08af5f2f5f43ab993694e4774f1ec5bad42312d8
  emerging.test.annotated: 2aa79b764e56ec9264a1b30fdd9b70195bd00ff400b62edd8f399d5f13c178f0
  wnut17train.conll: 731820e13f71af324c6b55a1575ec2ce59fbaa2a0806f8f0400b98d56cd6a7a5
