"""The text that a web page shows."""

from html.parser import HTMLParser

_HIDDEN = {"script", "style", "template", "noscript", "title"}
_INLINE = {
    *("a", "abbr", "b", "bdi", "bdo", "cite", "code", "data", "del", "em", "font", "i", "img", "ins", "kbd", "mark"),
    *("q", "s", "small", "span", "strong", "sub", "sup", "time", "u", "var", "wbr"),
}


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[tuple[int, list[str]]] = [(1, [])]  # the line on which each starts, and its pieces
        self._hidden = 0

    def _boundary(self, tag: str, step: int) -> None:
        if tag in _HIDDEN:
            self._hidden = max(0, self._hidden + step)
        elif tag not in _INLINE:
            self.blocks.append((self.getpos()[0], []))

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._boundary(tag, 1)

    def handle_endtag(self, tag: str) -> None:
        self._boundary(tag, -1)

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.blocks[-1][1].append(data)


def blocks_of(html: str) -> list[tuple[int, str]]:
    """The line and the text of each paragraph, heading, cell or other block, with its white space as written."""
    page = _Page()
    page.feed(html)
    page.close()
    return [(line, "".join(pieces)) for line, pieces in page.blocks]
