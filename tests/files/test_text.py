import gzip
import tracemalloc

import pytest

from hil.errors import InputError
from hil.files.text import read_text

TEXT = "Zeit (µs);Résumé\n1;2\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_however_it_was_saved(tmp_path, encoding, newline, pack):
    (tmp_path / "a").write_bytes(pack(TEXT.replace("\n", newline).encode(encoding)))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04 sheet", "spreadsheet"),
        (bytes(range(256)), "binary"),
        (gzip.compress(TEXT.encode())[:-6], "damaged gzip"),
        (b"1" * 2001, "larger than the limit"),
    ],
    ids=["xlsx", "binary", "cut gzip", "large"],
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", 2000)


@pytest.mark.parametrize("words", ["Плата".encode("cp1251"), "é".encode() + b" \xe9"])
def test_words_in_an_unknown_code_page_are_not_guessed(tmp_path, monkeypatch, words):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    (tmp_path / "a").write_bytes(b"A17\r\n" + words)
    with pytest.raises(InputError, match="line 2: the encoding is unclear"):
        read_text(tmp_path / "a")


def test_the_code_page_of_a_windows_machine(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    (tmp_path / "a").write_text("Плата", "cp1251")
    assert read_text(tmp_path / "a") == "Плата"


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "a")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_a_gzip_bomb_is_refused_in_bounded_memory(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0\n" * 2**19) * 1000)  # 1 GB in 1 MB
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacked, is larger than the limit"):
            read_text(tmp_path / "a.gz", 1 << 30)
        assert tracemalloc.get_traced_memory()[1] < 16e6
    finally:
        tracemalloc.stop()
