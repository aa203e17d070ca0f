"""A reading follows its parameter by the amount that physics says."""

import math

import numpy as np
import pytest
import yaml

from hil.analysis.phantom import phantom
from hil.chips import load
from hil.chips.injectable.model.defects import DEFECTS
from hil.chips.injectable.model.sar import Sar
from tests.runs import characterised, readings
from tests.served import served


def test_extra_loss_adds_to_the_input_power():
    found = readings(characterised(only=["doubler"], settings={"doubler.extra_loss_w": 20e-6}))
    output_w = 3.3 * 50e-6
    assert found["doubler.pce_3v3"] == pytest.approx(
        output_w / (output_w / 0.744 + 20e-6), abs=0.004
    )


def test_ecg_gain_noise_and_highpass():
    settings = {"ecg.gain_error_db": -1.2, "ecg.noise_density": 47e-9, "ecg.highpass_hz": 0.45}
    found = readings(characterised(only=["ecg"], settings=settings))
    assert found["ecg.gain_min"] == pytest.approx(43.8, abs=0.1)
    assert found["ecg.gain_max"] == pytest.approx(77.8, abs=0.1)
    assert found["ecg.highpass"] == pytest.approx(0.45, rel=0.02)
    band_hz = 999.7 + 10 * math.log(1000 / 0.3)
    assert found["ecg.noise"] == pytest.approx(47e-9 * band_hz**0.5, rel=0.03)


def test_thermometer_gain_error_grows_from_the_trim_point():
    record = characterised(only=["temp"], settings={"temp.gain_error": 0.03})
    assert readings(record)["temp.error_max"] == pytest.approx(0.03 * (39 - 27), abs=0.06)
    assert readings(record)["temp.resolution"] == pytest.approx(0.0279 / 1.03, rel=0.005)
    assert record.verdict == "fail"


def test_the_clock_sets_both_rates():
    found = readings(characterised(only=["adc", "uplink"], settings={"clock.data_hz": 182e3}))
    assert found["adc.rate"] == pytest.approx(182e3 / 24, rel=1e-4)
    assert found["uplink.bit_rate"] == pytest.approx(182e3, rel=1e-4)


def test_the_shortest_gap_follows_the_envelope_detector():
    found = readings(characterised(only=["downlink"], settings={"downlink.fall_s": 1.8e-6}))
    assert found["downlink.gap_min"] == pytest.approx(1.8e-6 * math.log(2), rel=0.02)


def test_the_led_takes_its_share_of_the_power():
    found = readings(characterised(only=["ppg", "power"], settings={"ppg.led_error": -0.1}))
    assert found["ppg.led_current_max"] == pytest.approx(13.5e-3, rel=0.01)
    assert found["power.ppg"] == pytest.approx(105.6e-6 - 0.1 * 0.6e-6 * 50 * 3.3, rel=0.01)


def edited_chip(folder, change):
    data = yaml.safe_load(load("injectable").origin.path.read_text(encoding="utf-8"))
    change(data)
    (folder / "chip-copy.yaml").write_text(yaml.safe_dump(data), encoding="utf-8")
    return folder / "chip-copy.yaml"


def test_the_slow_timing_profile(tmp_path):
    def slow(data):
        data["downlink"] |= {"period_s": "100 us", "gap_s": "10 us"}

    found = readings(characterised(edited_chip(tmp_path, slow), only=["downlink"]))
    assert found["downlink.bit_rate"] == pytest.approx(10e3, rel=1e-3)
    assert found["downlink.packet_errors"] == 0


def test_a_users_own_record_is_played(tmp_path):
    dog = phantom(250, heart_per_min=120, breath_per_min=30, transit_s=0.15, about_s=12)
    table = np.column_stack((np.arange(len(dog.ecg)) / 250, dog.ecg, dog.ppg))
    np.savetxt(tmp_path / "dog.csv", table, delimiter=",", header="time,lead,pleth", comments="")

    def own(data):
        data["vitals"] |= {
            "seconds": 12,
            "record": {"file": "dog.csv", "ecg": "lead", "ppg": "pleth"},
        }

    record = characterised(edited_chip(tmp_path, own), only=["vitals"])
    assert record.verdict == "pass"
    assert readings(record)["vitals.heart_rate_ppg"] == pytest.approx(120, rel=0.01)
    assert readings(record)["vitals.breath_rate_ecg"] == pytest.approx(30, abs=1)


def test_samples_can_come_by_backscatter(tmp_path):
    with served(tmp_path, settings={"temp.imbalance_v": 13e-3}) as bench:
        with bench.edited() as data:
            data["telemetry"] = {"source": "sdr"}
            data["fixture"]["gradient_c"] = 0.05
        bench.virtual.fixture.data_bits = None  # the wired port is cut
        record = bench.characterise("temp")
    assert record.verdict == "pass"
    assert readings(record)["temp.trim_code"] == 2


@pytest.mark.parametrize(
    ("defect", "group"),
    [
        ("dead", "doubler"),
        ("dead", "ecg"),
        ("dead", "uplink"),
        ("stopped-clock", "adc"),
        ("stopped-clock", "downlink"),
        ("stuck-adc-bit", "adc"),
        ("open-r-pt-leg", "temp"),
        ("leaky-doubler", "doubler"),
        ("swapped-mux-slots", "vitals"),
        ("slow-charge-timer", "downlink"),
        ("open-backscatter-switch", "uplink"),
        ("stuck-idac-bit", "ppg"),
    ],
)
def test_a_defect_fails_the_die_and_not_the_bench(defect, group):
    assert characterised(only=[group], defects=[defect]).verdict == "fail"


def test_the_catalogue_spans_every_block():
    blocks = {name.partition(".")[0] for settings in DEFECTS.values() for name in settings}
    assert blocks == {"core", "doubler", "downlink", "uplink", "clock", "ecg", "ppg", "temp", "adc"}
    assert len(DEFECTS) >= 25


def test_a_converter_that_never_reaches_its_top_codes_fails(monkeypatch):
    convert = Sar.convert
    monkeypatch.setattr(Sar, "convert", lambda *given: convert(*given).clip(max=960))
    record = characterised(only=["adc"])
    (failed,) = (m for m in record.measurements if m.verdict == "fail")
    assert (failed.name, failed.value, failed.note[-8:]) == ("adc.dnl_min", -1, "0 to 960")
