defaults: [files, _self_]

name: weibo # its folder under data.root
published_split: true # train is kept whole
terms: "Chinese social media: Peng and Dredze 2015, revised by He and Sun 2016; CC BY-SA 3.0" # its credit
train: weiboNER_2nd_conll.train # the training split
dev: weiboNER_2nd_conll.dev # the development split
test: weiboNER_2nd_conll.test # the test split
url: https://raw.githubusercontent.com/hltcoe/golden-horse/7a73c08e45ed94312af4ef2d97cc35a47d029e99/data # a fixed commit
checksums: # SHA-256
  weiboNER_2nd_conll.dev: e72730d83aac680505280b6301c879b3ba470d29ac308979d48cdc58ee4907cc
  weiboNER_2nd_conll.test: faaf6c0ebde5348b935cfd5c89f0f22c9e0779d60667d8b5efbc647b6707d50e
  weiboNER_2nd_conll.train: 4e8954c54ab33b0afc9a8abb85715c47422645cc6d1b49fdb24540f4a427e997
