name: feature_crf # its key in the registry
templates: null # CRF++ templates, as in ['U00:%x[0,0]']; null suits them to the unit and the columns
template_file: null # a CRF++ template file
min_count: 1 # features seen fewer times are cut
all_tags: false # give a feature a weight for every tag, not only for those it was seen with
l2: 0.1 # times the sum of the squared weights
evaluations: 200 # most passes over the data for L-BFGS
tolerance: 0.001 # stop once ten passes lower the loss by less than this share
