"""A module for each kind of file, with `sniff(source)` and `read(source)`."""
