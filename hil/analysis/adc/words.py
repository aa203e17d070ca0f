"""A converter's codes, from the words in which a logger stored them."""

import numpy as np

from hil.analysis import windows
from hil.analysis.adc.record import Floats, checked_record
from hil.errors import InputError

WIDEST_BITS = 32
TONE_CHECK_SAMPLES = 1 << 16  # samples that show whether the record is one tone
SIGNED_FIT_RATIO = 4  # the signed reading is taken if its misfit is this many times smaller
PILED = 3  # times the samples of a typical code


def codes_from(words: Floats, bits: int | None, *, ramp: bool = False) -> tuple[Floats, list[str]]:
    """The codes, and a note on each change. Values that are not whole stay as they are."""
    codes, low, high = checked_record(words)
    notes: list[str] = []
    if not is_whole(codes):
        return codes, notes
    width = int(high).bit_length()
    if low >= 0 and width >= 4:
        signed = np.where(codes >= 2 ** (width - 1), codes - 2**width, codes)
        if signed.max() >= 0 and (
            _ramp_misfit(signed) < _ramp_misfit(codes)
            if ramp
            else SIGNED_FIT_RATIO * _tone_misfit(signed) < _tone_misfit(codes)
        ):
            codes = signed
            notes.append(f"the words wrap around, so they are read as {width}-bit two's complement")
    if bits is None:
        return codes, notes

    used = int(np.bitwise_or.reduce(codes.astype(np.int64)))
    spare = (used & -used).bit_length() - 1  # low bits that are never set
    needed = _bits_needed(codes)
    if needed - spare > bits:
        raise InputError(
            f"codes from {codes.min():.0f} to {codes.max():.0f} do not fit in {bits} bits; "
            "check --bits and the column"
        )
    if needed > bits:
        codes = codes / 2**spare
        notes.append(f"the words move in steps of {2**spare}, which is taken as one LSB")
    elif spare:
        notes.append(
            f"the codes move in steps of {2**spare}: the converter has {bits - spare} bits, "
            "or its lowest are stuck"
        )
    return codes, notes


def is_whole(values: Floats) -> bool:
    return bool(np.abs(values).max() <= 2**WIDEST_BITS and (values == values.round()).all())


def _bits_needed(codes: Floats) -> int:
    low, high = int(codes.min()), int(codes.max())
    return max(high, -low - 1).bit_length() + (low < 0)


def _tone_misfit(codes: Floats) -> float:
    """The power beside the strongest tone, as a part of the whole."""
    head = codes[:TONE_CHECK_SAMPLES]
    bins = windows.bin_powers(head - head.mean(), windows.WINDOWS["hann"])
    peak = int(bins.argmax())
    total = float(bins.sum())
    # Within 1% both readings are clean tones, and neither is the better.
    return max(1 - float(bins[max(peak - 3, 0) : peak + 4].sum()) / total, 0.01) if total else 1.0


def _ramp_misfit(codes: Floats) -> tuple[bool, float]:
    """A ramp that passes both ends piles up at both. Any other jumps where it is misread."""
    counts = np.unique(codes, return_counts=True)[1]
    piled = counts[[0, -1]].min() > PILED * np.median(counts)
    return not piled, float(np.abs(np.diff(codes)).sum())
