defaults: [pku, _self_]

task: pos # the words are given, and their tags are learnt
test: null # the bakeoff's test set has no tags
dev_share: 0.1 # so the held-out part is the only score
