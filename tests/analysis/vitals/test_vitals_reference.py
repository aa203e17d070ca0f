import numpy as np
import pytest

from hil.analysis.vitals import NoRhythm, breath_rate, find_beats, heart_rate
from hil.files.physio import read_signal
from tests.analysis.vitals import reference


@pytest.mark.parametrize("name", reference.RECORDS)
def test_annotated_beats_are_found(reference_data, name):
    samples, rate_hz, true_s = reference.load(reference_data, name)
    beats = find_beats(samples, rate_hz)
    assert reference.score(name, beats.times_s, true_s) >= reference.RECORDS[name][1]
    rate = heart_rate(beats)
    assert rate.value == pytest.approx(60 / np.diff(true_s).mean(), abs=rate.uncertainty)


@pytest.mark.parametrize(("name", "speed"), [("100", 0.5), ("100", 5), ("Dog_example", 6)])
def test_a_real_heart_is_found_upside_down_at_another_speed(reference_data, name, speed):
    samples, rate_hz, true_s = reference.load(reference_data, name)
    beats = find_beats(-samples, speed * rate_hz)
    assert reference.score(name, speed * beats.times_s, true_s) >= 0.998


@pytest.mark.parametrize(("column", "signal"), [("II", "ecg"), ("V", "ecg"), ("PLETH", "ppg")])
def test_rates_agree_with_the_bedside_monitor_and_annotators(reference_data, column, signal):
    record = read_signal(reference_data / "physio/bidmc_01_Signals.csv.gz", column)
    beats = find_beats(record.values, record.rate_hz, signal)
    assert heart_rate(beats).value == pytest.approx(91.3, abs=1)
    assert breath_rate(record.values, record.rate_hz, beats).value == pytest.approx(21.26, abs=2)


@pytest.mark.parametrize("signal", ["ecg", "ppg"])
def test_a_respiration_trace_has_no_heartbeat(reference_data, signal):
    record = read_signal(reference_data / "physio/bidmc_01_Signals.csv.gz", "RESP")
    with pytest.raises(NoRhythm):
        find_beats(record.values, record.rate_hz, signal)
