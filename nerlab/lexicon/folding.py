"""The normal form in which text meets vocabularies and word lists. It is never shown to the user."""

import unicodedata


class _Folding(dict[int, str]):
    """A table for `str.translate` that fills itself. It keeps a character for a character, so offsets hold."""

    def __init__(self, lower: bool) -> None:
        self.lower = lower

    def __missing__(self, code: int) -> str:
        character = chr(code)
        for change in (lambda c: unicodedata.normalize("NFKC", c), str.lower if self.lower else str):
            character = changed if len(changed := change(character)) == 1 else character
        folded = "0" if character.isdecimal() else " " if character.isspace() and character != "\n" else character
        self[code] = folded
        return folded


_FULL, _CASED = _Folding(lower=True), _Folding(lower=False)


def fold(text: str, *, keep_case: bool = False) -> str:
    """Fold width and case, every digit to 0, and all white space but the line feed to a space."""
    return text.translate(_CASED if keep_case else _FULL)
