"""Making and searching hash tables of integers, in whole-array steps."""

import numpy as np

from nerlab.kernels.tagging.layout import ABSENT, HashTable, home


def hash_table(keys: np.ndarray, values: np.ndarray) -> HashTable:
    """Return a table that is at most half full, for distinct keys of 0 or more."""
    slots = 2 << len(keys).bit_length()
    homes = home(keys, slots)
    order = np.argsort(homes)
    ranks = np.arange(len(keys))
    places = np.maximum.accumulate(homes[order] - ranks) + ranks  # its home, or else the slot after the key before it
    entries = np.full((max(slots, places.max(initial=0) + 2), 2), ABSENT, np.int64)
    entries[places, 0] = keys[order]
    entries[places, 1] = values[order]
    return HashTable(entries, slots)


def values_of(table: HashTable, keys: np.ndarray) -> np.ndarray:
    """Return each key's value, or ABSENT."""
    slots = home(keys, table.slots)
    while (goes_on := (table.entries[slots, 0] != keys) & (table.entries[slots, 0] != ABSENT)).any():
        slots += goes_on
    return table.entries[slots, 1]
