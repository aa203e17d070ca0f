import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.errors import InputError
from tests.files import writers
from tests.files.writers import FORMATS, LSB_V

pytestmark = pytest.mark.usefixtures("in_this_process")

CODES = np.round(2000 * np.sin(np.arange(200) / 7)).astype(int)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([125, 8000, 2_500_000]), st.booleans())
def test_a_file_reads_back_the_same_and_a_part_of_it_the_same_or_not_at_all(
    read, name, seed, rate_hz, packed
):
    rng = np.random.default_rng(seed)
    codes = rng.integers(-32768, 32768, rng.integers(40, 200))
    write, lsb = FORMATS[name]
    data = write(codes, rate_hz)
    found = read(gzip.compress(data) if packed else data, name=name + ".gz" * packed)
    assert found.values == pytest.approx(lsb * codes, rel=1e-12)
    assert found.rate_hz == pytest.approx(rate_hz, rel=1e-9)
    assert found.unit == ("V" if lsb == LSB_V else None)
    try:
        part = read(data[: rng.integers(len(data) // 2, len(data))], name=name)
    except InputError:
        return
    assert (part.values.tolist(), part.rate_hz) == (found.values.tolist(), found.rate_hz)


@pytest.mark.parametrize("name", sorted(FORMATS.keys() - {"a.acq"}))
def test_a_format_is_known_by_its_first_bytes(read, name):
    assert len(read(FORMATS[name][0](CODES, 1000), name="capture").values) == 200


def test_text_stays_text_whatever_its_name(read):
    for encoding in "utf-8", "utf-16":
        assert read("5\n3\n9\n".encode(encoding), name="a.bin").values.tolist() == [5, 3, 9]


@pytest.mark.parametrize(("width", "scale"), [(1, 1 / 16), (3, 4001), (4, 1_000_003)])
def test_a_wav_file_gives_its_codes_at_any_width(read, width, scale):
    codes = (CODES * scale).astype(int)
    assert (read(writers.wav(codes, 48_000, width)).values == codes).all()


def test_a_current_probe_gives_amperes(read):
    for data in writers.lecroy(CODES, 1e6, unit=b"A"), writers.isf(CODES, 1e6, unit="A"):
        assert read(data).unit == "A"


def test_one_of_several_variables_is_chosen_by_name(read):
    data = writers.mat(CODES, 1000, supply=CODES[::-1])
    with pytest.raises(InputError, match=r"among 1 \(run.out\), 2 \(supply\)"):
        read(data)
    assert (read(data, "supply").values == CODES[::-1]).all()


def test_a_spectrum_in_a_tdms_file_is_no_waveform(read):
    found = read(writers.tdms(CODES, 1, wf_xunit_string="Hz"))
    assert "Dev1/ai0 is a spectrum, and is left out" in found.notes[0]


def test_a_tdms_segment_with_a_wrong_count_is_not_passed_over(read):
    data = writers.tdms(CODES, 1000).replace((100).to_bytes(8, "little"), bytes(5) + b"\1\0\0", 1)
    with pytest.raises(InputError, match="damaged"):
        read(data)


def test_a_ramp_with_a_rate_of_its_own_is_no_axis(read):
    ramp = np.arange(200)
    data = writers.wav(np.c_[ramp, CODES].ravel(), 1000, channels=2)
    assert (read(data).values == ramp).all()


def test_a_cut_in_the_heading_of_a_tdms_segment_is_seen(read):
    data = writers.tdms(CODES, 1000)
    with pytest.raises(InputError, match="cut short"):
        read(data[: data.rindex(b"TDSm") + 10])


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: writers.lecroy(CODES, 1e6, segments=4), "sequence of 4 segments"),
        (lambda: writers.lecroy(CODES, 1e6, x_unit=b"Hz"), "spectrum against frequency"),
        (lambda: writers.keysight(CODES, 1e6, x_unit=6), "spectrum against frequency"),
        (lambda: writers.isf(CODES, 1e6, x_unit="Hz"), "spectrum against frequency"),
        (lambda: writers.isf(CODES, 1e6, words="RP"), "not signed words"),
        (lambda: writers.isf(CODES, 1e6, points="ENV"), "an envelope"),
        (lambda: b"\x0f\x0f:WFM#003".ljust(508, b"\0") + b"Hz\0", "spectrum against frequency"),
        (lambda: writers.wav(CODES[:0], 1000), "no samples against time"),
        (lambda: writers.mat(CODES, 1000, datastart=[1, 101]), "LabChart"),
        (lambda: b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF", "with -v7"),
        (lambda: writers.npz(np.zeros(70 << 20, "u1"), 1), "unpacked, is larger than the limit"),
        (lambda: bytes(range(256)), "not the waveform of a known scope"),
    ],
)
def test_what_would_be_misread_is_refused(read, write, message):
    with pytest.raises(InputError, match=message):
        read(write(), name="a.bin")


def test_too_many_samples(read, monkeypatch):
    monkeypatch.setattr("hil.files.binary.formats.LIMIT_SAMPLES", 100)
    with pytest.raises(InputError, match="limit of 100 samples"):
        read(writers.wav(CODES, 1000))
