"""Transcripts. Commands and reply formats come from the makers' manuals and libraries."""

import pytest

from hil_instruments.errors import InstrumentError, LinkError, Overload, SettingError
from tests.instruments.script import scripted

F4T = "*IDN?", '"Watlow Electric","F4T1L2EAA2E1017",00000,"4.08"'
LOOP = ":SOURCE:CLOOP1"
IN_C = ":UNIT:TEMPERATURE?", "C"
STANDING_BY = "MODE?", "STANDBY"
TEMPERATURES = "TEMP?", "23.0,85.0,105.0,-45.0"


def test_f4t_is_told_celsius_and_switched_by_event_1():
    target = (f"{LOOP}:SPOINT?", "39.0"), IN_C
    running = (":OUTPUT1:STATE?", "ON"), *target
    with (
        scripted(
            "watlow-f4t",
            F4T,
            *(":UNIT:TEMPERATURE C", IN_C, f"{LOOP}:RACTION OFF", f"{LOOP}:SPOINT 39.00", *target),
            *(":OUTPUT1:STATE ON", *running, *running),
            *(":OUTPUT1:STATE OFF", (":OUTPUT1:STATE?", "OFF")),
        ) as oven,
        oven.running(39),
    ):
        assert oven.identity.model == "F4T1L2EAA2E1017"


def test_early_f4t_firmware_is_read_in_fahrenheit_only_when_told():
    air = f"{LOOP}:PVALUE?", "98.6"
    lines = ":UNIT:TEMPERATURE F", air, (f"{LOOP}:ERROR?", "NONE"), air
    with scripted("watlow-f4t", F4T, *lines, units="F") as oven:
        assert oven.air_c() == pytest.approx(37)
    with (
        scripted("watlow-f4t", *[F4T, ":UNIT:TEMPERATURE C", ":UNIT:TEMPERATURE?"] * 3) as oven,
        pytest.raises(LinkError, match="set `units: F`"),
    ):
        oven.air_c()


def test_f4t_with_an_open_sensor():
    lines = ":UNIT:TEMPERATURE C", IN_C, (f"{LOOP}:PVALUE?", "0"), IN_C, (f"{LOOP}:ERROR?", "ERROR")
    with scripted("watlow-f4t", F4T, *lines) as oven, pytest.raises(Overload, match="air sensor"):
        oven.air_c()


def espec(*lines):
    identity = ("ROM?", "P3ARCCN 30.00STD"), ("TYPE?", "T,T,S2,160.0")
    return scripted("espec-p300", *identity, *lines, ending=b"\r\n")


def done(command):
    return command, f"OK:{command}"


START = TEMPERATURES, done("TEMP,S85.0"), done("MODE,CONSTANT")
STOP = ("MODE?", "CONSTANT"), done("MODE,STANDBY"), STANDING_BY


@pytest.mark.parametrize("humidity", ["50,", ",", ""])
def test_espec_answers_everything_with_or_without_humidity(humidity):
    running = ("MON?", f"23.0,{humidity}CONSTANT,0"), TEMPERATURES
    with espec(*START, *running, *running, TEMPERATURES, *running, *STOP) as oven, oven.running(85):
        assert oven.air_c() == 23


def test_espec_locked_at_its_panel():
    with (
        espec(TEMPERATURES, ("TEMP,S40.0", "NA:PROTECT ON"), STANDING_BY) as oven,
        pytest.raises(SettingError, match="allow remote changes"),
        oven.running(40),
    ):
        pass


def test_espec_alarm_limits_are_not_widened():
    with (
        espec(("TEMP?", "23.0,23.0,50.0,0.0"), STANDING_BY) as oven,
        pytest.raises(SettingError, match="alarm limits"),
        oven.running(60),
    ):
        pass


def test_espec_alarm_stops_the_run():
    with (
        espec(*START, ("MON?", "23.0,,CONSTANT,2"), ("ALARM?", "2,1,7"), *STOP) as oven,
        pytest.raises(InstrumentError, match="alarm 1,7"),
        oven.running(85),
    ):
        pass
