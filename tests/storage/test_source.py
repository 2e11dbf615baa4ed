import bz2
import gzip
import hashlib
import random

import ncompress
import pytest

import phasebias
from phasebias.storage import source
from phasebias.storage.source import digest
from preparing import CLEAN, as_bytes


def test_a_file_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "large").write_bytes(gzip.compress(as_bytes(CLEAN) + b" " * 2**27, 6))
    with pytest.raises(phasebias.InputError, match="limit"):
        phasebias.prepare(path)
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(phasebias.InputError, match="limit"):
        phasebias.prepare(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, ncompress.compress])
def test_packing_is_found_by_content_even_twice_over(tmp_path, pack):
    (path := tmp_path / "plain.txt").write_bytes(gzip.compress(pack(b"one\r\ntwo\n")))
    assert source.read_source(path).lines == ["one", "two", ""]
    assert source.read_head(path) == source.Start("one\r\ntwo\n", is_plain_text=False)


@pytest.mark.parametrize(("encoding", "plain"), [("utf-8", True), ("utf-8-sig", True), ("utf-16-le", False)])
def test_text_in_a_wide_encoding_is_not_plain(tmp_path, encoding, plain):
    (path := tmp_path / "table").write_text("epoch,receiver,satellite,value\n", encoding)
    assert source.read_head(path).is_plain_text == plain


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_text_is_decoded_as_editors_save_it(encoding):
    assert source.decode("Zürich, 5 m".encode(encoding)) == "Zürich, 5 m"


def test_the_head_of_a_large_file_that_was_packed_twice_is_not_taken_for_cut(tmp_path):
    text = random.Random(0).randbytes(100_000).hex()
    (path := tmp_path / "x").write_bytes(gzip.compress(bz2.compress(text.encode())))
    assert source.read_head(path).text == text[: 2**16]


def test_a_digest_is_that_of_the_file_as_it_is_now(tmp_path):
    for content in (b"one", b"two", b"three"):
        (tmp_path / "new").write_bytes(content)
        path = (tmp_path / "new").replace(tmp_path / "file")
        assert digest(path) == hashlib.sha256(content).hexdigest()
