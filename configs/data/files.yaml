name: files # "files" takes paths; any other name is a folder under root
train: null # the training file; every split also takes a folder, a pattern or a list
dev: null # chooses the best epoch; null holds out part of train
test: null # scored once, at the end
root: null # where named datasets live; null is $NERLAB_DATA, or else the user's cache folder
url: null # the address from which a named dataset's missing files are downloaded
checksums: {} # the SHA-256 of each of those files
terms: null # whom a named dataset is by, and on what terms, for the card of a model that learns from it
schema: null # a file from `nerlab schema`, for whichever keys from data.format to data.offsets are left null
format: null # of the files; null detects it from the content
encoding: null # of the files; null detects it
spaces: null # whether tokens join with spaces; null decides from the training file
token_column: null # counted from 1, or from the right if negative; null detects it
tag_column: null # the column of the tags, counted as data.token_column is
tag_names: null # for tags given as numbers, their names in order: O,B-PER,I-PER
text_field: null # in records, the field with the text or the tokens; null detects it
spans_field: null # in records, the field with the spans or the tags; null detects it
label_field: null # the field of a span that holds its label; null detects it
offsets: null # how spans count: characters, utf16, crlf, bytes or tokens, perhaps with ,inclusive; null detects it
strict: false # refuse ill-formed tags and spans, rather than repair them
rename: null # labels to rename or merge: PER.NAM:PER,PER.NOM:PER
drop: null # labels to leave out: GPE.NOM,LOC.NOM
task: auto # ner (chunking too), segmentation or pos; auto decides from the training file
columns: [] # the further columns that a token model reads, such as [pos]
unit: auto # char or token; auto is token for POS, or if tokens join with spaces and entities are whole tokens
max_length: 200 # a line with more units than this is cut into sentences
dev_share: 0.1 # how much of train is held out when there is no dev file
unlabelled: null # raw text, a document to a line, for a teacher to label
silver: null # labels that another tool made, in any format; alone, or beside train
miss_rate: auto # the share of entities that a teacher's labels lack; auto is above 0 for llm.yaml and rules:FILE
partial: null # whether a file says nothing of the labels that it never uses; with null, a large file that lacks one is refused
published_split: false # true leaves in train the texts that dev or test has too, so that scores compare with published ones
folds: null # cut train into so many parts for cross-validation; the part data.fold serves as dev
fold: 1 # which part is held out, counted from 1
train_share: 1.0 # how much of train is used, for a learning curve; each sample holds the smaller ones
corpora: [] # the settings of each dataset, which data=[a,b] fills in
