import pytest

from nerlab import NerlabError
from nerlab.corpus.files.schema import Schema
from nerlab.corpus.io import streaming

LINES = ["plain", "", " 南京市长江大桥\t在这里\u2028也是 ", "我们去北京"]


def lines(path):
    return [document.text for block in streaming.read_blocks(str(path), Schema(), False) for document in block]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gb18030"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("block", [5, 7, 4096])
def test_lines_come_back_untouched_wherever_the_blocks_end(encoding, newline, block, write, monkeypatch):
    monkeypatch.setattr(streaming, "_BLOCK", block)
    assert lines(write(newline.join(LINES).encode(encoding))) == LINES
    assert lines(write((newline.join(LINES) + newline).encode(encoding))) == LINES


def test_an_endless_line_is_refused(write, monkeypatch):
    monkeypatch.setattr(streaming, "MAX_LINE", 10)
    with pytest.raises(NerlabError, match=r"file.txt:2: a line may have"):
        lines(write("a\n" + "b" * 11))
