"""The layouts that instruments write, around samples of our own."""

import numpy as np
import pytest

from hil.files.table import read_column

COUNT, STEP_S, START_S = 600, 2e-9, -6e-7
TIMES = START_S + STEP_S * np.arange(COUNT)
FIRST = np.round(1.5 + 2 * np.sin(np.arange(COUNT) / 9), 2)
SECOND = np.round(np.cos(np.arange(COUNT) / 5), 2)


def export(heading, row, beside=(), empty=""):
    starts = [*beside, *COUNT * [empty]]
    rows = (
        start + row.format(n=n, t=t, a=a, b=b, us=t * 1e6, mv=a * 1e3)
        for n, (start, t, a, b) in enumerate(zip(starts, TIMES, FIRST, SECOND, strict=False))
    )
    return heading + "\n".join(rows) + "\n"


TEK = "Model,{}\nFirmware Version,1.20\n\n"
TEK_BESIDE = (
    '"Record Length",600,"Points",',
    '"Sample Interval",2e-009,s,',
    '"Trigger Point",300,"Samples",',
    '"Trigger Time",0.3,s,',
    '"",,,',
    '"Horizontal Offset",-6e-007,s,',
)
SIGLENT = (
    "Record Length,Analog:600\nSample Interval,CH1:2.000000E-09\nVertical Units,CH1:V\n"
    "Vertical Scale,CH1:1.00\nVertical Offset,CH1:0.00000\nHorizontal Units,us\n"
    "Horizontal Scale,0.0000001000\nModel Number,SDS1104X-E\nSerial Number,SDS0000\n"
    "Software Version,8.1.6.1.33\n"
)
INFINIIUM = (
    "Revision:,0,0\nType:,interpolation,interpolation\nStart:,0,0\nPoints:,600,600\nCount:,1,1\n"
    "XDispRange:,1.2E-06,1.2E-06\nXDispOrg:,-6E-07,-6E-07\nXInc:,2.00000E-09,2.00000E-09\n"
    "XOrg:,-6E-07,-6E-07\nXUnits:,second,second\nYDispRange:,8,8\nYInc:,1.3E-04,1.3E-04\n"
    "YUnits:,Volt,Volt\nFrame:,DSO9254A:MY0,DSO9254A:MY0\nDate:,1 MAR 2021,1 MAR 2021\n"
    "Time:,10:15:01:20,10:15:01:20\nMax Bandwidth:,2.5E+09,2.5E+09\nMin Bandwidth:,0,0\n"
)
# The text, and the name of its second channel if it has one.
EXPORTS = {
    "Keysight InfiniiVision": (
        export("x-axis,1,2\nsecond,Volt,Volt\n", "{t:+.6E},{a:+.6E},{b:+.6E}"),
        "2",
    ),
    "Keysight InfiniiVision, empty first row": (
        export("x-axis,1,2\nsecond,Volt,Volt\n-602.0E-09,,\n", "{t:+.6E},{a:+.6E},{b:+.6E}"),
        "2",
    ),
    "Keysight Infiniium": (export(INFINIIUM + "Data:,\n", "{t:.8E},{a:.5E},{b:.5E}"), "3"),
    "Keysight Infiniium, named": (
        export(
            INFINIIUM + "Time Tags (Channel 1),Channel 1,Channel 2\n", "{t:.8E},{a:.5E},{b:.5E}"
        ),
        "Channel 2",
    ),
    "Keysight Infiniium, values only": (
        export("Points:,600\nXInc:,2E-09\nXOrg:,-6E-07\nYUnits:,Volt\nData:,\n", "{a:.5E}"),
        None,
    ),
    "Rigol DS1000E": (export("X,CH1,CH2,\nSecond,Volt,Volt,\n", "{t:.7e},{a:.2e},{b:.2e},"), "CH2"),
    "Rigol DS1000B": (
        export('"X","CH1","CH2",\n"Second","Volt","Volt",\n', "{t:.5e}, {a:.5e}, {b:.5e},"),
        "CH2",
    ),
    "Rigol DS1000D": (
        export("Time,X(CH1),X(CH2),\nSecond,Volt,Volt,\n", "{t:.5e},{a:.2e},{b:.2e},"),
        "X(CH2)",
    ),
    "Rigol DS1000Z": (
        export(
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-6.000000e-07,2.000000e-09\n",
            "{n},{a:.2e},{b:.2e},",
        ),
        "CH2",
    ),
    "Rigol DS2000, no index": (
        export("X,CH1,Start,Increment,\n,Volt,-6.000000e-07,2.000000e-09,\n", ",{a:.2e},"),
        None,
    ),
    "Rigol DHO, screen": (export("Time(s),CH1V,CH2V\n", "{t:+.6E},{a:+.6E},{b:+.6E}"), "CH2"),
    "Rigol DHO, memory": (
        export("CH1V,CH2V,t0 =-6.000000e-07, tInc = 2.000000e-09,\n", "{a:+.6E},{b:+.6E},,"),
        "CH2",
    ),
    "Rigol DHO, memory, one channel": (
        export("CH1V,t0 =-6.000000e-07, tInc = 2.000000e-09,\n", "{a:+.6E},,"),
        None,
    ),
    "Rigol MSO5000": (
        export("Time(s),CH1(V),t0 = -6e-07s, tInc = 2e-09s,\n", "{t:.6E},{a:.6E},,"),
        None,
    ),
    "Tektronix TDS2000": (
        export(
            "",
            "{t:17.12f},{a:10.5f},",
            ("Record Length,6.0e+02,,", "Sample Interval,2.0e-09,,", "Vertical Units,V,,"),
            ",,,",
        ),
        None,
    ),
    "Tektronix DPO7000": (export("", "{t:.8e},{a:.8e}", TEK_BESIDE, ",,,"), None),
    "Tektronix DPO7000, two channels": (
        export("", "{t:.8e},{a:.8e},,,,,{t:.8e},{b:.8e}", TEK_BESIDE, ",,,"),
        "11",
    ),
    "Tektronix MDO3000": (
        export(
            TEK.format("MDO3014") + "Waveform Type,ANALOG,\nHorizontal Units,s,\n"
            "Horizontal Scale,1e-07,\nSample Interval,2e-09,\nRecord Length,600,\n"
            "Gating,0.0% to 100.0%,\nProbe Attenuation,10,10\nVertical Units,V,V\n"
            "Vertical Offset,0,0\n,,\n,,\nLabel,,\nTIME,CH1,CH2\n",
            "{t:.4e},{a:g},{b:g}",
        ),
        "CH2",
    ),
    "Tektronix MSO5": (
        export(
            TEK.format("MSO54") + "Channel,CH1,,Channel,CH2\nVertical Units,V,,Vertical Units,V\n"
            "Sample Interval,2.0e-09,,Sample Interval,2.0e-09\n,\nTIME,CH1,,TIME,CH2\n",
            "{t:.8e},{a:.8e},,{t:.8e},{b:.8e}",
        ),
        "CH2",
    ),
    "Siglent SDS1000X-E": (export(SIGLENT + "Source,CH1\nSecond,Value\n", "{t:.11f},{a}"), None),
    "Siglent SDS1000X-E, two channels": (
        export(SIGLENT + "Source,CH1,CH2\nSecond,Value,Value\n", "{t:.11f},{a},{b}"),
        "CH2",
    ),
    "Siglent, short heading": (
        export(
            "Record Length,Analog:600\nSample Rate,500000000.0\nVertical Scale,CH1: 0.05\n"
            "Vertical Offset,CH1:0.00000\nHorizontal Scale, 0.000010000\nSecond,Volt\n",
            "{t:.11f},{a:.5f}",
        ),
        None,
    ),
    "Siglent SDS1000CML": (
        export(
            "Record Length,600,,Source,CH1,CH2\n"
            "Sample Interval,CH1:0.0000000020000 CH2:0.0000000020000,,Second,Volt,Volt\n",
            "{t:.11f},{a:.5f},{b:.5f}",
            ("Vertical Unit,CH1:V CH2:V,,", "Vertical Scale,CH1:1.00 CH2:1.00,,"),
            ",,,",
        ),
        "CH2",
    ),
    "LeCroy": (
        export(
            "LECROYWR8254,1234,Waveform\nSegments,1,SegmentSize,600\n"
            "Segment,TrigTime,TimeSinceSegment1\n#1,01-Mar-2021 10:15:01,0\nTime,Ampl\n",
            "{t:.7g},{a:g}",
        ),
        None,
    ),
    "Rohde & Schwarz": (export("in s,C1 in V,C2 in V\n", "{t:.5E},{a:.4E},{b:.4E}"), "C2"),
    "PicoScope": (
        export("Time,Channel A,Channel B\n(us),(mV),(V)\n\n", "{us:.8f},{mv:.5f},{b:.5f}"),
        "Channel B",
    ),
    "WaveForms": (
        export(
            "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 5e+08Hz\n#Samples: 600\n\n"
            "Time (s),Channel 1 (V),Channel 2 (V)\n",
            "{t:g},{a:g},{b:g}",
        ),
        "Channel 2",
    ),
}
WITHOUT_UNIT = {"Tektronix DPO7000", "Tektronix DPO7000, two channels", "LeCroy"}


@pytest.mark.parametrize("instrument", EXPORTS)
def test_export_gives_its_samples_and_times(tmp_path, instrument):
    text, second = EXPORTS[instrument]
    path = tmp_path / "capture.csv"
    path.write_text(text, newline="\r\n")
    found = read_column(path)
    assert found.values == pytest.approx(FIRST)
    assert found.rate_hz == pytest.approx(1 / STEP_S, rel=1e-6)
    assert found.start_s == pytest.approx(START_S)
    assert found.unit == (None if instrument in WITHOUT_UNIT else "V")
    assert len(found.notes) == ("empty" in instrument)
    if second:
        assert read_column(path, second).values == pytest.approx(SECOND)


def test_each_channel_has_its_own_unit(tmp_path):
    path = tmp_path / "capture.csv"
    path.write_text(export("Vertical Units,V,A\nLabel,,\nTIME,CH1,CH2\n", "{t:.4e},{a},{b}"))
    assert [read_column(path, name).unit for name in ("CH1", "CH2")] == ["V", "A"]


def test_times_with_too_few_digits_to_differ(tmp_path):
    """A DS1052E prints three digits, so five rows in a row bear the same time."""
    path = tmp_path / "capture.csv"
    rows = (f"{(n - 4096) * 2e-9:.2E},{n % 7}\n" for n in range(8192))
    path.write_text("X,CH1\nSecond,Voltage\n" + "".join(rows))
    assert read_column(path).rate_hz == pytest.approx(5e8, rel=1e-4)


def test_the_heading_gives_the_rate_where_all_times_read_alike(tmp_path):
    path = tmp_path / "capture.csv"
    path.write_text(export("Sample Interval,8.0e-07\n,\nTIME,CH4\n", "-4.00E+00,{a}"))
    assert read_column(path).rate_hz == pytest.approx(1.25e6)


def test_coarse_times_do_not_overrule_the_heading(tmp_path):
    path = tmp_path / "capture.csv"
    rows = (f"{-4 + n * 8e-6:.2E},{n % 7}\n" for n in range(3000))
    path.write_text("Sample Interval,8.0e-06\n,\nTIME,CH4\n" + "".join(rows))
    assert read_column(path).rate_hz == pytest.approx(125e3)
