defaults: [files, _self_]

name: ud_atis # its folder under data.root
published_split: true # train is kept whole
terms: "English POS: Universal Dependencies, ATIS; CC BY-SA 4.0" # its credit
train: en_atis-ud-train.conllu # the training split
dev: en_atis-ud-dev.conllu # the development split
test: en_atis-ud-test.conllu # the test split
url: https://raw.githubusercontent.com/UniversalDependencies/UD_English-Atis/d1b43fe134cae17f65147e69accdf57c521d8af8 # a fixed commit
checksums: # SHA-256
  en_atis-ud-dev.conllu: ba9ed59a6cf862c695043b64053194277023270ac46ad7b5182b90baee7cfee0
  en_atis-ud-test.conllu: 5d076b73ee57d30170f8e43434e14012f472d3af323b4f04d49a57d44c38b59a
  en_atis-ud-train.conllu: bf34cac75bf90593720fb7e06fcecb4f3fbaf325e7a2ceefbcca10771f56ac72
