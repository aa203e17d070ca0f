"""Which column is the signal."""

import numpy as np
import pytest

from hil.errors import InputError

N = np.arange(120)
SINE = np.round(500 + 400 * np.sin(N / 5))
OTHER = np.round(300 + 90 * np.cos(N / 3))
DECOYS = {
    "nSeq": N % 16,
    "ticks": 7 * N % 256,
    "TRIGGER": N == 60,
    "I1": N // 9 % 2,
    "u_rx/adc_valid": N >= 0,
    "gain": 0 * N + 8,
    "status": N * N % 5,
    "temp": OTHER,
    "millis": 4 * N,
}


def table(columns, heading=True):
    rows = np.column_stack([*columns.values()])
    lines = (",".join(f"{value:.9g}" for value in row) for row in rows)
    return "\n".join([",".join(columns)] * heading + [*lines])


@pytest.mark.parametrize("decoy", DECOYS)
def test_a_count_a_flag_or_a_setting_is_not_the_signal(read, decoy):
    found = read(table({decoy: DECOYS[decoy], "out": SINE}))
    assert (found.values == SINE).all()
    assert found.chosen.startswith("column 2 (out)")


def test_an_index_and_a_time_without_names(read):
    found = read(table({"n": N, "t": N / 8000, "v": SINE}, heading=False))
    assert ((found.values == SINE).all(), found.rate_hz) == (True, 8000)


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        (("dac", "adc_data[11:0]"), "codes"),
        (("vin", "code"), "codes"),
        (("Stimulus", "Channel 2"), "ecg"),
        (("PLETH", "MLII"), "ecg"),
        (("II", "PLETH"), "ppg"),
        (("Trigger (kV)", "Channel 1 (V)"), "waveform"),
        (("x1", "out (V)"), "waveform"),
    ],
)
def test_the_name_and_the_unit_decide(read, names, wanted):
    found = read(table(dict(zip(names, (OTHER, SINE), strict=True))), wanted=wanted)
    assert (found.values == SINE).all()
    assert found.chosen.endswith(f"--column chooses another: 1 ({names[0]})")


def test_a_converter_that_counts_or_is_stuck_is_still_the_signal(read):
    for codes in 3 * N % 64, 0 * N + 7:
        found = read(table({"probe": SINE, "adc_data": codes}), wanted="codes")
        assert (found.values == codes).all()


def test_of_numbered_channels_the_first_is_read_and_the_others_are_listed(read):
    found = read(table({"time": N, "CH1": SINE, "CH2": OTHER}))
    assert found.chosen == "column 2 (CH1); --column chooses another: 3 (CH2)"


def test_a_square_wave_alone_is_the_signal(read):
    assert read(table({"time": N, "D0": N // 9 % 2})).name == "D0"


def test_spice_names_a_node_and_not_a_unit(read):
    text = table({"time": N, "V(a)": SINE, "V(s)": OTHER, "I(R1)": SINE, "I(mA)": SINE})
    assert [read(text, str(n)).unit for n in (2, 3, 4, 5)] == ["V", "V", "A", "A"]
    assert read(text, "I(mA)").values == pytest.approx(SINE / 1000)


@pytest.mark.parametrize(
    ("columns", "wanted", "message"),
    [
        ({"V(in)": SINE, "V(out)": OTHER}, "waveform", r"among 1 \(V\(in\)\), 2 \(V\(out\)\)"),
        ({"CH1": SINE, "CH2": OTHER}, "ecg", "2 columns that may be the signal"),
        ({"t": N, "D0": N % 2, "D1": N // 2 % 2}, "codes", "one bit in each"),
        ({"Frequency (Hz)": 10 * N, "gain": SINE}, "waveform", "frequency sweep"),
        ({"channel": N % 3, "code": SINE}, "codes", "several signals in turn"),
        ({"tvalid": N % 4 == 0, "tdata": SINE}, "codes", "only some rows hold a sample"),
    ],
)
def test_what_is_unclear_is_refused(read, columns, wanted, message):
    with pytest.raises(InputError, match=message):
        read(table(columns), wanted=wanted)


def test_a_column_in_an_unknown_form_is_not_passed_over_silently(read):
    found = read(
        "".join(f"${int(code):X}, {other}\n" for code, other in zip(SINE, OTHER, strict=True))
    )
    assert "column 1 is left out, as '$" in found.notes[0]


def test_a_sweep_without_a_heading_is_known_by_its_ratio(read):
    with pytest.raises(InputError, match="frequency sweep"):
        read(table({"f": 10 * 1.05**N, "v": SINE}, heading=False))


def test_a_named_column_of_mixed_rows_comes_with_a_note(read):
    found = read(table({"channel": N % 3, "code": SINE}), "code")
    assert "several signals in turn; all rows are taken" in found.notes[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [(["red", "ir"] * 60, "several signals in turn"), (["mVDC"] * 90 + ["VDC"] * 30, "changes")],
)
def test_words_that_change_what_the_numbers_mean(read, words, message):
    with pytest.raises(InputError, match=message):
        read("".join(f"{value},{word}\n" for value, word in zip(SINE, words, strict=True)))


def test_each_vector_of_ngspice_has_its_own_times(read):
    found = read(table({"t": N**1.5, "a": SINE, "u": N**1.5, "b": OTHER}, heading=False))
    assert found.chosen == "column 2 (unnamed); --column chooses another: 4 (unnamed)"
