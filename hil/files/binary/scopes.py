"""Oscilloscopes' own waveform files, through RigolWFM.

It takes nearly every trace for one sweep of volts against time, so the headings are checked here.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import InputError
from hil.files.binary.recording import Channel, Recording, rate_of
from hil.files.text import GZIP_MAGIC, SNIFF_BYTES, FilePath

KEYSIGHT = rb"(?:AG|RG)\d\d.{0,7}\0"  # Rigol's .bin has the same layout
TEKTRONIX = rb"..:WFM#00(\d)"
ISF = rb"[^\n]*:CURVE? ?#"
LECROY = rb".{0,64}?(?=WAVEDESC\0)"
ROHDE_SCHWARZ = rb"<\?xml.*<Database"
YOKOGAWA = rb".{0,200}\$PublicInfo"
START = b"|".join((KEYSIGHT, TEKTRONIX, ISF, LECROY, ROHDE_SCHWARZ, YOKOGAWA))
SUFFIXES = ".bin", ".wfm", ".trc", ".isf", ".wvf"
SAMPLES_APART = {".wfm.bin": ".bin", ".wvf": ".hdr"}  # the ending of the file with their heading
KEYSIGHT_UNITS = {0: "", 1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}


def read(data: bytes, path: FilePath) -> Recording:
    from RigolWFM.wfm import Parse_WFM_Error, Wfm, detect_model

    unit = _checked_unit(data, path)
    with tempfile.TemporaryDirectory() as folder:
        file = str(_file_for_library(data, Path(path), Path(folder)))
        try:
            model = detect_model(file)
        except Parse_WFM_Error:
            raise InputError(
                f"{path} is a binary file, but not the waveform of a known scope; export it as CSV"
            ) from None
        found = Wfm.from_file(file, model)
    if found.iq_info:
        raise InputError(f"{path} holds I and Q, not a waveform; export the trace against time")
    channels = [_channel(it, unit) for it in found.channels if np.size(it.volts) > 1]
    frames = f"only the first of its {found.frame_count} frames is read"
    return Recording(channels, notes=(frames,) * (found.frame_count > 1))


def _channel(found: Any, unit: str | None) -> Channel:
    stated = found.unit
    own = stated.name.upper() if hasattr(stated, "name") else KEYSIGHT_UNITS.get(stated, "")
    step_s = float(found.times[-1] - found.times[0]) / (len(found.times) - 1)
    # The step of a channel may differ from the file's, but its times are rounded.
    if abs(found.seconds_per_point - step_s) < 1e-3 * step_s:
        step_s = float(found.seconds_per_point)
    name = found.name.replace(" ", "")
    return Channel(
        name, found.volts, own if unit is None else unit, rate_of(step_s), found.times[0]
    )


def _file_for_library(data: bytes, path: Path, folder: Path) -> Path:
    """It wants a file on disk, and where the samples lie apart, the one with their heading."""
    for samples, heading in SAMPLES_APART.items():
        if path.name.lower().endswith(samples):
            stem = path.name[: -len(samples)]
            both = (path.with_name(stem + ending) for ending in (heading.upper(), heading))
            return next((file for file in both if file.is_file()), path.with_name(stem + heading))
    if path.is_file():
        with path.open("rb") as file:
            if file.read(2) != GZIP_MAGIC:
                return path
    copy = folder / path.name.removesuffix(".gz")
    copy.write_bytes(data)
    return copy


def _checked_unit(data: bytes, path: FilePath) -> str | None:
    """The samples' unit, where RigolWFM does not read it. Refuses what it would misread."""

    def text(at: int) -> str:
        return head[at : at + 20].partition(b"\0")[0].decode("latin-1")

    def refuse(what: str) -> InputError:
        return InputError(f"{path} holds {what}; save one sweep of a channel, or export it as CSV")

    head, unit, axis = data[:SNIFF_BYTES], None, "s"
    if re.match(KEYSIGHT, head, re.DOTALL):
        at = 64 if head[2:4] == b"03" else 60
        axis = KEYSIGHT_UNITS.get(int.from_bytes(head[at : at + 4], "little"), "")
    elif version := re.match(TEKTRONIX, head, re.DOTALL):
        places = {b"1": (186, 498), b"2": (188, 500)}.get(version[1], (188, 508))
        unit, axis = map(text, places)
    elif start := re.match(LECROY, head, re.DOTALL):
        at = start.end()
        if text(at + 16) != "LECROY_1_0":
            unit, axis = text(at + 196), text(at + 244)
            count = int.from_bytes(head[at + 144 : at + 148], "little" if head[at + 34] else "big")
            if count > 1:
                raise refuse(f"a sequence of {count} segments, with breaks between them")
    elif isf := re.match(ISF, head):
        said = dict(re.findall(r'([A-Z_]{3})[A-Z_]* "?([^;"]*)', isf[0].decode("latin-1")))
        unit, axis = said.get("YUN"), said.get("XUN", "s")
        if re.search(rb"PT_F\w* ENV|BN_F\w* [RF]P|BYT_NR? [3-9]", isf[0]):
            raise refuse("an envelope, or samples that are not signed words of one or two bytes")
        digits = int(head[isf.end() : isf.end() + 1])
        start_at = isf.end() + 1 + digits
        if len(data) < start_at + int(head[start_at - digits : start_at] or 0):
            raise ValueError("its samples end too soon")
    if axis.lower() == "hz":
        raise refuse("a spectrum against frequency, not a waveform")
    return unit or None
