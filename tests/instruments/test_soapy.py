"""The driver against a stand-in for SoapySDR's Python binding, with an Airspy's ranges."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from hil.virtual.clock import VirtualClock
from hil_instruments.errors import Clipped, LinkError, SettingError
from hil_instruments.soapy import SoapySdr

RX, TIMEOUT, STREAM_ERROR, OVERFLOW, HAS_TIME, END_ABRUPT = 1, -1, -2, -4, 4, 8
MTU = 300
STEP = 1e-6  # from one sample to the next, so that each tells its number


def span(low, high):
    return SimpleNamespace(minimum=lambda: low, maximum=lambda: high)


class Device:
    """`events` come before the next reads: an error code, a number of samples dropped, or None."""

    def __init__(self, clock):
        self.clock, self.calls, self.settings, self.events = clock, [], {}, []
        self.position, self.stamped, self.start_code = 0, True, 0

    def __getattr__(self, name):
        answers = {
            "getDriverKey": "Airspy",
            "getHardwareKey": "R2",
            "getHardwareInfo": {"serial": "1f3a"},
            "getFrequencyRange": [span(24e6, 1.8e9)],
            "getSampleRateRange": [span(2.5e6, 2.5e6), span(10e6, 10e6)],
            "getBandwidthRange": [span(1e6, 1e6), span(3e6, 3e6), span(9e6, 9e6)],
            "getGainRange": span(0, 45),
            "hasGainMode": True,
            "getSampleRate": self.settings.get("setSampleRate"),
            "getFrequency": self.settings.get("setFrequency", 0) // 100 * 100,
            "setupStream": "handle",
            "activateStream": self.start_code,
            "deactivateStream": 0,
        }
        settable = "SampleRate", "Bandwidth", "Frequency", "Gain", "GainMode", "Antenna"

        def call(*arguments):
            self.calls.append(name)
            if name.removeprefix("set") in settable:
                assert arguments[:2] == (RX, 0)
                self.settings[name] = arguments[2]
            elif name == "setupStream":
                assert arguments[:3] == (RX, "CF32", [0])
                self.settings[name] = arguments[3]
            elif name not in ("closeStream", "close"):
                assert name in answers
            return answers.get(name)

        return call

    def readStream(self, handle, buffers, count, flags=0, timeoutUs=100_000):
        assert (handle, self.calls[-1]) == ("handle", "activateStream")
        rate_hz = self.settings["setSampleRate"]
        if event := self.events.pop(0) if self.events else None:
            self.position += max(event, 0)
            self.clock.sleep(timeoutUs * 1e-6 if event == TIMEOUT else max(event, 0) / rate_hz)
            return SimpleNamespace(ret=event if event < 0 else OVERFLOW, flags=0, timeNs=0)
        first, count = self.position, min(count, MTU)
        buffers[0][:count] = STEP * np.arange(first, first + count)
        self.position += count
        self.clock.sleep(count / rate_hz)
        time_ns = self.stamped * round(first * 1e9 / rate_hz)
        return SimpleNamespace(ret=count, flags=self.stamped * HAS_TIME, timeNs=time_ns)


@pytest.fixture
def device(monkeypatch):
    device = Device(VirtualClock())

    def make(address):
        if address != "driver=airspy":
            raise RuntimeError("SoapySDR::Device::make() no match")
        return device

    binding = SimpleNamespace(
        Device=make,
        SOAPY_SDR_RX=RX,
        SOAPY_SDR_CF32="CF32",
        SOAPY_SDR_TIMEOUT=TIMEOUT,
        SOAPY_SDR_OVERFLOW=OVERFLOW,
        SOAPY_SDR_HAS_TIME=HAS_TIME,
        SOAPY_SDR_END_ABRUPT=END_ABRUPT,
        errToStr={STREAM_ERROR: "STREAM_ERROR"}.get,
    )
    monkeypatch.setitem(sys.modules, "SoapySDR", binding)
    return device


def receive(device, rate_hz=2.5e6, address="driver=airspy", **options):
    options = {"upconverter_hz": 120e6} | options
    return SoapySdr(address, device.clock, label="sdr", **options).receive(13_560_042, rate_hz)


def numbers(samples):
    return np.rint(samples.iq.real / STEP).tolist()


def test_tunes_through_the_upconverter_and_reports_what_the_radio_took(device):
    with receive(device, antenna="RX", stream_args={"buffers": 256}) as stream:
        assert (stream.centre_hz, stream.rate_hz) == (13.56e6, 2.5e6)
    assert device.settings == {
        "setAntenna": "RX",
        "setSampleRate": 2.5e6,
        "setBandwidth": 3e6,
        "setFrequency": 133_560_042,
        "setGainMode": False,
        "setGain": 20,
        "setupStream": {"buffers": "256"},
    }
    assert device.calls[-4:] == ["setupStream", "activateStream", "deactivateStream", "closeStream"]


def test_short_reads_and_timeouts_leave_no_seam(device):
    device.events = [TIMEOUT, None, TIMEOUT, TIMEOUT]
    with receive(device) as stream:
        samples = stream.read(1000)
    assert (numbers(samples), samples.lost) == (list(range(1000)), 0)


@pytest.mark.parametrize("stamped", [True, False])
def test_an_overflow_ends_a_read_and_is_counted_before_the_next(device, stamped):
    device.events, device.stamped = [None, 5000], stamped
    with receive(device) as stream:
        before, after = stream.read(1000), stream.read(1000)
    assert (numbers(before), before.lost) == (list(range(MTU)), 0)
    assert (numbers(after), after.lost) == (list(range(5300, 6300)), 5000)


@pytest.mark.parametrize(
    ("events", "message"),
    [([TIMEOUT] * 25, "no samples for 2 s"), ([None, STREAM_ERROR], r"failed \(STREAM_ERROR\)")],
)
def test_a_failed_stream_is_an_error_and_is_closed(device, events, message):
    device.events = list(events)
    with pytest.raises(LinkError, match=message), receive(device) as stream:
        stream.read(1000)
    assert device.calls[-2:] == ["deactivateStream", "closeStream"]


def test_a_stream_that_does_not_start_is_closed(device):
    device.start_code = STREAM_ERROR
    with pytest.raises(LinkError, match="did not start: STREAM_ERROR"), receive(device):
        pass
    assert device.calls[-2:] == ["activateStream", "closeStream"]


def test_clipping_is_an_error(device):
    device.position = round(1 / STEP)
    with receive(device) as stream, pytest.raises(Clipped):
        stream.read(1000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"upconverter_hz": 0}, "set upconverter_hz"),
        ({"rate_hz": 4e6}, r"only 2\.5e\+06, 1e\+07 S/s"),
        ({"gain_db": 50}, "only 0 to 45 dB"),
    ],
)
def test_settings_are_checked_before_they_are_sent(device, options, message):
    with pytest.raises(SettingError, match=message), receive(device, **options):
        pass
    assert not device.settings


def test_no_radio_or_no_binding(device, monkeypatch):
    with pytest.raises(LinkError, match="SoapySDRUtil --find"):
        receive(device, address="driver=other")
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    with pytest.raises(LinkError, match="python3-soapysdr"):
        receive(device)
