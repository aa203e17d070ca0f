import gzip
import json

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from hil.errors import InputError
from hil.files.iq import open_iq

CODES = np.random.default_rng(0).integers(-2048, 2048, 140_000).astype("<i2")
IQ = (CODES / np.float32(2048)).view(np.complex64)
ROWS = "".join(f"{i}, {q}\n" for i, q in CODES.reshape(-1, 2)[:50])


def read(path, rate_hz=4e6, **options):
    with open_iq(path, rate_hz, **options) as recording:
        return np.concatenate([block.iq for block in recording.blocks])


def write_sigmf(folder, data, datatype="cf32_le", captures=({"core:sample_start": 0},), **fields):
    header = {"core:datatype": datatype, "core:version": "1.2.0"}
    header |= {f"core:{name}": value for name, value in fields.items()}
    (folder / "a.sigmf-data").write_bytes(data.tobytes())
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": header, "captures": captures}))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.cf32", IQ), ("a.sc16q11", CODES), ("a.bin", IQ), ("a.bin", CODES), ("A.CFILE", IQ)],
)
def test_raw_files_by_name_or_by_content(tmp_path, name, data):
    (tmp_path / name).write_bytes(data.tobytes() + b"\1")  # the recorder was cut off
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(data.tobytes(), 1))
    assert np.array_equal(read(tmp_path / name), IQ)
    assert np.array_equal(read(tmp_path / f"{name}.gz"), IQ)


@pytest.mark.parametrize(
    ("datatype", "data"),
    [
        ("cf32_le", IQ),
        ("cf64_be", IQ.astype(">c16")),
        ("ci16_le", CODES * 16),
        ("ci16_be", (CODES * 16).astype(">i2")),
        ("ci8", (CODES // 16).astype("i1")),
        ("cu8", (CODES // 16 + 128).astype("u1")),
    ],
)
def test_sigmf_reads_as_the_reference_library_does(tmp_path, datatype, data):
    path = write_sigmf(tmp_path, data, datatype, sample_rate=4e6)
    expected = sigmf.fromfile(str(path)).read_samples()
    assert expected == pytest.approx(IQ, abs=0.012)
    for name in "a.sigmf-meta", "a.sigmf-data", "a":
        assert np.array_equal(read(tmp_path / name, None), expected)


def test_an_archive_from_the_reference_library(tmp_path):
    IQ.tofile(tmp_path / "b.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:sample_rate": 2.5e6}
    written = sigmf.SigMFFile(data_file=tmp_path / "b.sigmf-data", global_info=header)
    written.add_capture(0, {"core:frequency": 13.56e6})
    written.archive(str(tmp_path / "packed.sigmf"))
    with open_iq(tmp_path / "packed.sigmf") as recording:
        assert (recording.rate_hz, recording.centre_hz) == (2.5e6, 13.56e6)
    assert np.array_equal(read(tmp_path / "packed.sigmf"), IQ)


def test_sigmf_tells_of_dropped_samples(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:global_index": 500},
        {"core:sample_start": 1000, "core:global_index": 1777},
    ]
    with open_iq(write_sigmf(tmp_path, IQ[:3000], captures=captures), 4e6) as recording:
        assert [(len(b.iq), b.lost) for b in recording.blocks] == [(1000, 0), (2000, 277)]


def test_one_channel_of_several(tmp_path):
    path = write_sigmf(tmp_path, IQ, num_channels=2)
    assert np.array_equal(read(path, channel=1), IQ[1::2])
    with pytest.raises(InputError, match="no channel 2"):
        read(path, channel=2)


@pytest.mark.parametrize(
    "content",
    [
        ROWS.encode(),
        ROWS.rstrip().encode("utf-8-sig"),
        ROWS.replace("\n", "\r\n").encode("utf-16"),
        ("Capture 3\n\nI;Q\n" + ROWS.replace(", ", ",0;")).encode(),
        ROWS.replace(", ", "\t").replace("\n", "\r").encode(),
        ROWS.replace("-", "−").encode(),
        ROWS.replace("-", "−").encode("utf-16"),
    ],
    ids=["plain", "mark", "utf-16", "spreadsheet", "tabs", "minus", "wide minus"],
)
def test_csv_as_people_save_it(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert np.array_equal(read(tmp_path / "a.csv"), IQ[:50])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.cf32", b"", "holds no samples"),
        ("a.bin", b"\xff\x7f" * 500, "give --format"),
        ("a.csv", b"1,2\n3,x\n", "line 2: '3,x' is not 2 numbers"),
        ("a.csv", b"1,2,3\n", "line 1: expected I and Q"),
        ("a.csv", b"n/a,2\n3,4\n", "line 1: 'n/a,2' is not 2 numbers"),
        ("a.csv", b"998;5\n1.002;7\n", "1.002 may be a fraction or thousands"),
        ("a.cf32.gz", gzip.compress(IQ[:999].tobytes())[:-99], "damaged archive"),
        ("a.sigmf", b"text", "damaged archive"),
        ("a.sigmf-data", b"12345678", "needs a.sigmf-meta"),
        ("a.sigmf-meta", b"{", "not valid JSON"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "rf32_le"}}', "needs a complex type"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "cu8"}}', "a.sigmf-data: no such file"),
        ("a.sigmf-meta", b'{"global": {"core:datatype": "cu8", "core:dataset": "../b"}}', "beside"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_say_what_is_wrong(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


def test_a_raw_file_needs_a_rate(tmp_path):
    IQ.tofile(tmp_path / "a.cf32")
    with pytest.raises(InputError, match="give it with --rate"):
        read(tmp_path / "a.cf32", None)


@given(
    st.lists(st.tuples(st.integers(-2048, 2047), st.integers(-2048, 2047)), min_size=1, max_size=9),
    st.sampled_from([",", ", ", ";", "\t", " "]),
    st.sampled_from(["", "I{}Q\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_rows_read_back_the_same(tmp_path_factory, pairs, separator, heading, encoding):
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    rows = "".join(f"{i}{separator}{q}\r\n" for i, q in pairs)
    path.write_bytes((heading.format(separator) + rows).encode(encoding))
    assert (2048 * read(path)).tolist() == [complex(*pair) for pair in pairs]
