name: gazetteer # its key in the registry
learn: true # list the entities of train
min_precision: 0.5 # drop a learnt name that is an entity in less than this share of its matches
rules_file: null # a name or a /pattern/ on each line, then its label
