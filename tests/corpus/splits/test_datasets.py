import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from nerlab import NerlabError
from nerlab.corpus.splits.datasets import fetch

CHECKSUM = hashlib.sha256(b"a O\n").hexdigest()


@pytest.fixture
def served(write, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    write("a O\n", "train.txt")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_file_is_downloaded_once(served, tmp_path):
    path = tmp_path / "root" / "corpus" / "train.txt"
    assert fetch(path, f"{served}/train.txt", CHECKSUM).read_text() == "a O\n"
    assert fetch(path, f"{served}/absent", CHECKSUM) == path


@pytest.mark.parametrize(
    ("name", "checksum", "message"), [("train.txt", "0", "checksum"), ("absent", CHECKSUM, "could not")]
)
def test_a_bad_download_is_not_kept(served, tmp_path, name, checksum, message):
    with pytest.raises(NerlabError, match=message):
        fetch(tmp_path / "kept.txt", f"{served}/{name}", checksum)
    assert not (tmp_path / "kept.txt").exists()
