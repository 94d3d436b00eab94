"""Finding every occurrence of many names, in time that is linear in the text."""

from collections.abc import Iterable, Iterator


class Names:
    """A growing set of names, each of two characters or more."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._names: set[str] = set()
        self._lengths: dict[str, set[int]] = {}  # of the names that start with each pair of characters
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        if len(name) > 1:
            self._names.add(name)
            self._lengths.setdefault(name[:2], set()).add(len(name))

    def occurrences(self, text: str) -> Iterator[tuple[int, int]]:
        """Yield the start and end of each, overlapping or not, in the order of their starts."""
        for start in range(len(text) - 1):
            for length in self._lengths.get(text[start : start + 2], ()):
                if start + length <= len(text) and text[start : start + length] in self._names:
                    yield start, start + length
