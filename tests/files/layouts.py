"""Tables as programs write them. Each function takes 12-bit codes and a rate, and gives text."""

import json
from datetime import datetime, timedelta, timezone


def _lines(heading, codes, row):
    return heading + "".join(row(n, int(code)) + "\n" for n, code in enumerate(codes))


def _prefixed(value):
    for factor, prefix in (1e3, "k"), (1, ""), (1e-3, "m"), (1e-6, "u"):
        if abs(value) >= factor:
            return f"{value / factor:.9g}{prefix}"
    return "0"


def words(form):
    return lambda codes, rate_hz: _lines("adc\n", codes, lambda n, code: form.format(code))


def vivado(radix, form):
    heading = "Sample in Buffer,Sample in Window,TRIGGER,top/adc_data[11:0],top/adc_valid\n"
    heading += f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radix},HEX\n"
    return lambda codes, rate_hz: _lines(
        heading, codes, lambda n, code: f"{n},{n},{int(n == 9)},{code:{form}},1"
    )


def si_prefixes(codes, rate_hz):
    return _lines(
        "time,V(out)\n", codes, lambda n, c: f"{_prefixed(n / rate_hz)},{_prefixed(c / 1e3)}"
    )


def units_in_cells(codes, rate_hz):
    row = "{}s;{}V".format
    text = _lines("t;out\n", codes, lambda n, c: row(_prefixed(n / rate_hz), _prefixed(c / 1e3)))
    return text.replace(".", ",")


def iso_times(codes, rate_hz):
    """The clocks go back in the middle of the record."""
    start = datetime.fromisoformat("2024-10-27T00:59:59.9Z")

    def row(n, code):
        moment = start + timedelta(seconds=n / rate_hz)
        local = moment.astimezone(timezone(timedelta(hours=2 - moment.hour)))
        return f"{local.isoformat(timespec='microseconds')},{code}"

    return _lines("timestamp,value\n", codes, row)


def over_midnight(codes, rate_hz):
    start = datetime(2024, 1, 1, 23, 59, 59, 900_000)
    return _lines("", codes, lambda n, c: f"{start + timedelta(seconds=n / rate_hz):%T.%f}\t{c}")


def timed_by(form):
    def row(seconds, code):
        moment = datetime(2024, 1, 2, 12, 59, 59, 900_000) + timedelta(seconds=seconds)
        us, minutes = round(1.7e15 + 1e6 * seconds), divmod(seconds, 60)
        return form.format(moment=moment, us=us, s=seconds, minutes=minutes, code=code)

    return lambda codes, rate_hz: _lines("", codes, lambda n, code: row(n / rate_hz, code))


def opensignals(codes, rate_hz):
    device = {
        "sampling rate": rate_hz,
        "column": ["nSeq", "I1", "O1", "A1", "A3"],
        "label": ["A1", "A3"],
        "sensor": ["EDA", "ECG"],
    }
    heading = f"# OpenSignals Text File Format\n# {json.dumps({'a': device})}\n# EndOfHeader\n"
    return _lines(heading, codes, lambda n, c: f"{n % 16}\t{n // 7 % 2}\t0\t{n * n % 99}\t{c}\t")


def biopac(codes, rate_hz):
    heading = (
        f"rat.acq\n{1e3 / rate_hz:g} msec/sample\n2 channels\nRSP\nVolts\nECG, lead 2\nmV\n"
        f"min\tCH1\tCH5\t\n\t{len(codes)}\t{len(codes)}\t\n"
    )
    return _lines(heading, codes, lambda n, c: f"{n / rate_hz / 60:.6g}\t{n * n % 99}\t{c}\t")


def labchart(timed):
    def write(codes, rate_hz):
        heading = (
            f"Interval=\t{1 / rate_hz:g} s\nTimeFormat=\tStartOfBlock\n"
            "ChannelTitle=\tStimulus\tECG\nRange=\t10.000 V\t5000.0 mV\n"
        )
        return _lines(heading, codes, lambda n, c: f"{n / rate_hz:g}\t" * timed + f"{n % 9}\t{c}")

    return write


def ngspice(codes, rate_hz):
    page = f"Index   time            v(out)\n{'-' * 40}\n"

    def row(n, code):
        return f"\f\n{page}" * (n % 30 == 29) + f"{n}\t{n / rate_hz:e}\t{code / 1e3:e}\t"

    return _lines(f"  Transient Analysis  1 Jan 2024\n{'-' * 40}\n{page}", codes, row)


def serial_log(form):
    return lambda codes, rate_hz: _lines(
        "Booting\n", codes, lambda n, code: form.format(code, n * n % 99, n // 10)
    )


# The writer, what a code reads as, and whether the file gives its rate.
LAYOUTS = {
    "binary": (words("{:012b}"), 1, False),
    "binary, marked": (words("0b{:b}"), 1, False),
    "hexadecimal": (words("{:03X}"), 1, False),
    "hexadecimal, unpadded": (words("{:x}"), 1, False),
    "binary, grouped": (words("{:014_b}"), 1, False),
    "hexadecimal, with h": (words("{:03X}h"), 1, False),
    "Verilog": (words("12'h{:03x}"), 1, False),
    "Vivado, hexadecimal": (vivado("HEX", "03x"), 1, False),
    "Vivado, octal": (vivado("OCTAL", "04o"), 1, False),
    "Vivado, binary": (vivado("BINARY", "012b"), 1, False),
    "Vivado, unsigned": (vivado("UNSIGNED", "d"), 1, False),
    "SI prefixes": (si_prefixes, 1e-3, True),
    "units in the cells": (units_in_cells, 1e-3, True),
    "ISO times": (iso_times, 1, True),
    "over midnight": (over_midnight, 1, True),
    "a 12-hour clock": (timed_by("{moment:%m/%d/%Y %I:%M:%S.%f} PM,{code}"), 1, True),
    "minutes and seconds": (timed_by("'{minutes[0]:.0f}:{minutes[1]:07.4f}',{code}"), 1, True),
    "Unix time": (timed_by("{us};{code}"), 1, True),
    "labelled times": (timed_by("t={s} s, ecg={code}"), 1, True),
    "OpenSignals": (opensignals, 1, True),
    "Biopac": (biopac, 1e-3, True),
    "LabChart": (labchart(True), 1e-3, True),
    "LabChart, no times": (labchart(False), 1e-3, True),
    "ngspice": (ngspice, 1e-3, True),
    "labels": (serial_log("PPG:{1},ECG:{0}"), 1, False),
    "a label on each line": (serial_log("ecg = {0}\nred = {1}"), 1, False),
    "Arduino's stamps": (serial_log("12:00:01.{2:03} -> {0}"), 1, False),
}
