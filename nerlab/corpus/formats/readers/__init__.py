"""A module for each kind of file.

Each has `sniff(source)`, which says whether a file is of its kind, and `read(source, schema)`, which gives documents or
a further layer of `Content`. One that has something to guess first, such as a separator, does that in `infer(draft)`.
"""
