"""Each driver starts from whatever the last user left, and meets its manual's other traps."""

import numpy as np
import pytest

from hil.virtual.instruments.keysight_e5061b import POWER, KeysightE5061B
from hil.virtual.instruments.kinds import Number
from hil.virtual.instruments.scpi import command
from hil.virtual.signal import Signal
from hil_instruments import drivers
from hil_instruments.errors import InstrumentError, LinkError
from hil_instruments.roles import ScopeInput
from tests.instruments.rack import playing, racked
from tests.instruments.script import DRIVERS
from tests.instruments.test_faults import Use, is_off
from tests.virtual.instruments.wires import RESISTOR_OHM

SEEDS = range(8)


def right_from_a_used_state(name, seed):
    with racked() as rack:
        device, role, use = rack.device(name), DRIVERS[name].role, Use(rack)
        with rack.server.lock:
            device.rng = np.random.default_rng(seed)
            device.leave_used()
        instrument = rack.connect(name, timeout_s=1)
        getattr(use, role)(instrument)
        if role == "generator":
            ramp = np.linspace(-1, 1, 33) ** 3
            with instrument.arbitrary(ramp, 3200, channel=2):
                signal = rack.wires.signals[2]
            played = signal.at(signal.origin_s + np.arange(33) / 3200)
            use.read.append((played, pytest.approx(ramp, abs=5e-3)))
        instrument.make_safe()
        return is_off(rack, name) and all(value == right for value, right in use.read + use.held)


@pytest.mark.parametrize("name", drivers.DRIVERS)
def test_the_reading_is_right_from_any_state(name):
    assert [seed for seed in SEEDS if not right_from_a_used_state(name, seed)] == []


@pytest.mark.parametrize("name", [name for name in drivers.DRIVERS if name not in playing("oven")])
def test_that_takes_clearing_the_settings(name, monkeypatch):
    """So the states above are unkind enough."""
    monkeypatch.setattr(DRIVERS[name], "_clear_settings", lambda self: None)

    def goes_wrong(seed):
        try:
            return not right_from_a_used_state(name, seed)
        except InstrumentError:
            return True

    assert any(map(goes_wrong, range(40)))


@pytest.mark.parametrize("name", playing("smu"))
def test_a_load_that_grows_after_a_small_reading_is_not_starved(rack, name):
    rack.wires.load_ohm, smu = 3e6, rack.connect(name)
    with smu.voltage(1.5, limit_a=5e-3):
        small = smu.read()
        rack.wires.load_ohm = RESISTOR_OHM
        assert rack.wires.operating_point().volts == pytest.approx(1.5)
        assert smu.read().range_a == 1e-2
    assert (small.amps, small.range_a) == (pytest.approx(0.5e-6, rel=1e-4), 1e-6)


def test_an_automatic_range_limits_the_output_until_the_next_reading(rack):
    rack.wires.load_ohm = 3e6
    device = rack.device("keithley-2400")
    device.connect().feed(b":SENS:CURR:PROT 5E-3;:SOUR:VOLT 1.5;:OUTP 1;:READ?\n")
    assert rack.wires.forced.limit == pytest.approx(1.05e-6)


def test_an_ena_never_sends_the_last_users_level(rack):
    rack.device("keysight-e5061b").connect().feed(b":SOUR1:POW 10;:OUTP 0\n")
    levels_w, radiate = [], rack.wires.radiate
    rack.wires.radiate = lambda hz, watts: (levels_w.append(watts), radiate(hz, watts))
    vna = rack.connect("keysight-e5061b")
    with vna.tone(13.56e6):
        vna.set_power(-30)
        assert rack.wires.rf[1] == pytest.approx(1e-6)  # before any reading
    assert max(levels_w) == pytest.approx(1e-6)


class E5062A(KeysightE5061B):
    """Its level spans 15 dB below an attenuator that it does not set itself."""

    IDENTITY = "Agilent Technologies,E5062A,VIRTUAL,A.03.00"
    attenuates = True

    @command(":SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", Number(-99, 99, 0))
    def _set_level(self, n, dbm):
        less_db = getattr(self, ":SOURce#:POWer:ATTenuation[:DATA]")[n] * self.attenuates
        self.dbm[n] = min(max(dbm, -5 - less_db), POWER.high - less_db)


@pytest.mark.parametrize("attenuates", [True, False])
def test_an_e5062a_has_its_attenuator_set(rack, attenuates):
    rack.wires.build = lambda name: E5062A(rack.wires, rack.wires.clock, np.random.default_rng(1))
    rack.device("keysight-e5061b").attenuates = attenuates
    vna = rack.connect("keysight-e5061b")
    if attenuates:
        with vna.tone(13.56e6):
            assert [vna.set_power(dbm) for dbm in (-36, -20, 3, -44)] == [-36, -20, 3, -44]
    else:
        with pytest.raises(LinkError, match=r"-5 dBm; .* `low_dbm`"), vna.tone(13.56e6):
            pass


def test_an_infiniivision_is_asked_for_no_more_points_than_it_holds(rack):
    rack.wires.signals = {1: Signal(0.25)}
    scope = rack.connect("keysight-dsox3014a")
    (trace,) = scope.capture([ScopeInput(1, 0, 1)], 1e-6, points=10_000)
    assert (len(trace.volts), trace.rate_hz) == (4400, pytest.approx(4e9))


def test_an_sdg2000x_plays_every_sample_of_a_long_wave(rack):
    volts = np.random.default_rng(1).uniform(-1, 1, 40_000)
    with rack.connect("siglent-sdg2000x").arbitrary(volts, 1e4):
        signal = rack.wires.signals[1]
    assert signal.at(signal.origin_s + np.arange(50) / 1e4) == pytest.approx(volts[:50], abs=0.02)


def test_an_f4t_with_cascade_control(rack):
    rack.device("watlow-f4t").wired({"cascade": True})
    with pytest.raises(LinkError, match="set `cascade: true`"):
        rack.connect("watlow-f4t", timeout_s=0.1).air_c()
    oven = rack.connect("watlow-f4t", cascade=True)
    with oven.running(39):
        assert (rack.wires.set_point_c, oven.air_c()) == pytest.approx((39, 39), abs=0.1)
