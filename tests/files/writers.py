"""Files in the binary formats, from samples of our own.

Each writer takes whole codes that fit in 16 bits and a rate, and gives the file's bytes.
"""

import io
import struct

import numpy as np

LSB_V = 2.0**-12


def _written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def _placed(size, *fields):
    """Zeros, with each (offset, format, value) packed in its place."""
    data = bytearray(size)
    for offset, form, value in fields:
        struct.pack_into(form, data, offset, value)
    return bytes(data)


def npy(codes, rate_hz):
    return _written(lambda file: np.save(file, [np.arange(len(codes)) / rate_hz, codes]))


def npz(codes, rate_hz):
    return _written(lambda file: np.savez_compressed(file, fs=rate_hz, out=codes, taps=[1, 2, 1]))


def mat(codes, rate_hz, **more):
    from scipy.io import savemat

    variables = {"run": {"Fs": rate_hz, "operator": "A", "out": codes}, **more}
    return _written(lambda file: savemat(file, variables, do_compression=True))


def wav(codes, rate_hz, width=2, channels=1):
    import wave

    words = (codes + 128 * (width == 1)).astype("<i4").view("u1").reshape(-1, 4)[:, :width]

    def write(file):
        with wave.open(file, "wb") as out:
            out.setparams((channels, width, rate_hz, 0, "NONE", ""))
            out.writeframes(words.tobytes())

    return _written(write)


def tdms(codes, rate_hz, **properties):
    from nptdms import ChannelObject, TdmsWriter

    properties = {"wf_increment": 1 / rate_hz, "unit_string": "mV", **properties}

    def write(file):
        with TdmsWriter(file) as out:
            for part in np.array_split(np.arange(len(codes)), 2):
                count = ChannelObject("Run", "Counter", part, {"wf_increment": 1 / rate_hz})
                signal = ChannelObject("Run", "Dev1/ai0", 1e3 * LSB_V * codes[part], properties)
                out.write_segment([count, signal])

    return _written(write)


def acq(codes, rate_hz):
    """Of AcqKnowledge 3.5."""
    graph = _placed(322, (2, "<i", 35), (6, "<i", 322), (10, "<h", 1), (16, "<d", 1e3 / rate_hz))
    channel = _placed(
        132,
        *((0, "<i", 132), (4, "<h", 1), (6, "40s", b"ECG"), (68, "20s", b"Volts")),
        *((88, "<i", len(codes)), (92, "<d", LSB_V), (108, "<h", 1)),
    )
    whole_words = struct.pack("<4h", 4, 100, 2, 2)
    return graph + channel + whole_words + codes.astype("<i2").tobytes() + bytes(8)


def keysight(codes, rate_hz, x_unit=2):
    heading = _placed(
        140,
        *((0, "<i", 140), (4, "<i", 1), (8, "<i", 1), (12, "<i", len(codes))),
        *((32, "<d", 1 / rate_hz), (48, "<i", x_unit), (52, "<i", 1), (112, "16s", b"1")),
    )
    samples = (LSB_V * codes).astype("<f4").tobytes()
    rest = heading + struct.pack("<ihhi", 12, 1, 4, len(samples)) + samples
    return b"AG10" + struct.pack("<ii", 12 + len(rest), 1) + rest


def lecroy(codes, rate_hz, unit=b"V", x_unit=b"S", segments=1):
    heading = _placed(
        346,
        *((0, "16s", b"WAVEDESC"), (16, "16s", b"LECROY_2_3"), (32, "<h", 1), (34, "<h", 1)),
        *((36, "<i", 346), (60, "<i", 2 * len(codes)), (116, "<i", len(codes))),
        *((144, "<i", segments), (156, "<f", LSB_V), (176, "<f", 1 / rate_hz)),
        *((196, "48s", unit), (244, "48s", x_unit)),
    )
    return b"#9%09d" % (346 + 2 * len(codes)) + heading + codes.astype("<i2").tobytes()


def isf(codes, rate_hz, words="RI", points="Y", unit="V", x_unit="s"):
    heading = (
        f":WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BIN;BN_FMT {words};BYT_OR MSB;NR_PT {len(codes)};"
        f'PT_FMT {points};XUNIT "{x_unit}";XINCR {1 / rate_hz:E};XZERO 0;PT_OFF 0;YUNIT "{unit}";'
        f"YMULT {LSB_V!r};YOFF 0;YZERO 0;:CURVE #8{2 * len(codes):08d}"
    )
    return heading.encode() + codes.astype(">i2").tobytes()


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return _written(book.save)


def xlsx(codes, rate_hz):
    rows = ([1e3 * n / rate_hz, LSB_V * code] for n, code in enumerate(codes.tolist()))
    return workbook(Notes=[["Die 4"]], Data=[["Run 17"], [], ["Time (ms)", "Out (V)"], *rows])


# By the file's name: the writer, and what a code reads as.
FORMATS = {
    "a.npy": (npy, 1),
    "a.npz": (npz, 1),
    "a.mat": (mat, 1),
    "a.wav": (wav, 1),
    "a.tdms": (tdms, LSB_V),
    "a.acq": (acq, LSB_V),
    "a.bin": (keysight, LSB_V),
    "a.trc": (lecroy, LSB_V),
    "a.isf": (isf, LSB_V),
    "a.xlsx": (xlsx, LSB_V),
}
