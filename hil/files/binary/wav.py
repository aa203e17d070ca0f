"""WAV files. Whole samples stay the converter's codes, since the file has no scale in volts."""

import io
import warnings

import numpy as np

from hil.files.binary.recording import Channel, Recording
from hil.files.text import FilePath

BITS_AT = 22  # bytes from the start of the `fmt ` chunk


def read(data: bytes, path: FilePath) -> Recording:
    from scipy.io import wavfile

    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Reached EOF prematurely")
        rate_hz, samples = wavfile.read(io.BytesIO(data))
    if samples.dtype.kind == "u":  # 8 bits, around 128
        samples = samples.astype(np.int16) - 128
    elif samples.dtype.kind == "i":  # SciPy gives 24 bits in the upper three bytes of four
        at = data.index(b"fmt ") + BITS_AT
        bits = int.from_bytes(data[at : at + 2], "big" if data.startswith(b"RIFX") else "little")
        samples = samples >> max(8 * samples.itemsize - bits, 0)
    channels = [*samples.reshape(len(samples), -1).T] if samples.size else []
    names = ["left", "right"] if len(channels) == 2 else len(channels) * [""]
    return Recording(
        [
            Channel(name, values, rate_hz=rate_hz or None)
            for name, values in zip(names, channels, strict=True)
        ]
    )
