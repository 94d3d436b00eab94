"""A module for each format that is written, with `write(documents, target)`."""
