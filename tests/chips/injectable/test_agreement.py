"""The nominal die, measured through the instruments, against the paper."""

import pytest

from hil.chips import load
from tests.runs import characterised, readings
from tests.served import OTHER_VENDORS


class Between:
    def __init__(self, low, high):
        self.low, self.high = low, high

    def __eq__(self, value):
        return self.low <= value <= self.high

    def __repr__(self):
        return f"{self.low} to {self.high}"


AGREEMENTS = {
    "doubler.pce_peak": pytest.approx(0.764, abs=0.01),
    "doubler.pce_peak_load": pytest.approx(30e-6, abs=10e-6),
    "doubler.pce_3v3": pytest.approx(0.744, abs=0.01),
    "doubler.pce_min": Between(0.60, 1),
    "ecg.gain_min": pytest.approx(45, abs=0.5),
    "ecg.gain_max": pytest.approx(79, abs=0.5),
    "ecg.highpass": pytest.approx(0.3, rel=0.1),
    "ecg.bandwidth_min": pytest.approx(100, rel=0.05),
    "ecg.bandwidth_max": pytest.approx(600, rel=0.05),
    "ecg.noise": pytest.approx(3.1e-6, rel=0.07),
    "ecg.flicker_corner": pytest.approx(10, rel=0.3),
    "temp.resolution": pytest.approx(0.03, rel=0.15),
    "temp.error_max": Between(0, 0.2),
    "adc.rate": pytest.approx(8000, rel=0.01),
    "adc.sndr": pytest.approx(57.5, abs=0.5),
    "adc.snr": pytest.approx(58.2, abs=0.5),
    "adc.sfdr": pytest.approx(63.7, abs=1),
    "adc.enob": pytest.approx(9.3, abs=0.15),
    "adc.inl_max": pytest.approx(1.1, abs=0.3),
    "adc.inl_min": pytest.approx(-1.7, abs=0.3),
    "adc.dnl_max": pytest.approx(0.35, abs=0.1),
    "adc.dnl_min": pytest.approx(-0.37, abs=0.1),
    "downlink.bit_rate": pytest.approx(50e3, rel=0.01),
    "downlink.packet_errors": 0,
    "uplink.bit_rate": pytest.approx(192e3, rel=0.01),
    "uplink.sideband_low": pytest.approx(12.56e6, abs=20e3),
    "uplink.sideband_high": pytest.approx(14.56e6, abs=20e3),
    "ppg.gain_min": pytest.approx(2.5e6, rel=0.05),
    "ppg.gain_max": pytest.approx(40e6, rel=0.05),
    "ppg.idac_min": pytest.approx(0.5e-6, rel=0.05),
    "ppg.idac_max": pytest.approx(8e-6, rel=0.05),
    "ppg.led_current_max": pytest.approx(15e-3, rel=0.05),
    "ppg.noise": pytest.approx(47e-12, rel=0.12, abs=0),
    "ppg.dynamic_range": pytest.approx(75, abs=1.5),
    "power.total": pytest.approx(155.3e-6, rel=0.03),
    "power.ecg": pytest.approx(5e-6, rel=0.1),
    "power.ppg": pytest.approx(105.6e-6, rel=0.03),
    "power.temp": pytest.approx(12.6e-6, rel=0.05),
    "vitals.heart_rate_ecg": pytest.approx(378.4, rel=0.01),
    "vitals.heart_rate_ppg": pytest.approx(378.4, rel=0.01),
    "vitals.breath_rate_ecg": pytest.approx(57, abs=2),
    "vitals.breath_rate_ppg": pytest.approx(57, abs=2),
}
GROUPS = list(load("injectable").groups)
RUNS = [pytest.param(group, None, id=group) for group in GROUPS] + [
    pytest.param(group, OTHER_VENDORS, id=f"{group} on other vendors")
    for group in GROUPS
    if group not in ("doubler", "uplink")  # no calibrated power; and no instrument that differs
]


@pytest.mark.parametrize(("group", "like"), RUNS)
def test_nominal_die_agrees_with_the_paper(group, like):
    record = characterised(only=[group], like=like)
    wanted = {name: band for name, band in AGREEMENTS.items() if name.startswith(f"{group}.")}
    assert wanted
    assert {name: readings(record)[name] for name in wanted} == wanted
    # Until the sockets are calibrated, their bound and the RTD's leave the thermometer in doubt.
    doubted = [m.name for m in record.measurements if m.verdict != "pass"]
    assert doubted == ["temp.error_max"] * (group == "temp")
    assert record.verdict == ("marginal" if doubted else "pass")
    assert all(m.uncertainty is not None for m in record.measurements)
    unnamed = {"other", "as the test states it"}
    assert [m.name for m in record.measurements if unnamed & {t.source for t in m.budget}] == []
