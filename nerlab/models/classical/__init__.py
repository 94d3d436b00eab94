"""The classical taggers, a file for each."""
