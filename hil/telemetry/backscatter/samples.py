"""Frames as CSV, one row for each that the chip sent."""

from typing import TextIO

import numpy as np

from hil.telemetry.backscatter.tally import Received
from hil.telemetry.frames import FrameFormat

EMPTY = -1


class SampleWriter:
    """Writes frames as `slot,code` rows of a CSV file.

    A lost frame has an empty code. It takes the slot seen at the same point of the
    multiplexer's cycle, so that picking out one slot's rows does not close its gaps up.
    """

    def __init__(self, file: TextIO, frame: FrameFormat) -> None:
        self._file = file
        self._cycle = np.full(frame.frames_per_slot << frame.slot_bits, EMPTY)
        self._written = 0
        file.write("slot,code\n")

    def write(self, received: Received) -> None:
        for run in np.split(
            np.arange(len(received)), np.flatnonzero(np.diff(received.index) > 1) + 1
        ):
            if len(run):
                self._write_run(received, run[0], run[-1] + 1)

    def _write_run(self, received: Received, first: int, stop: int) -> None:
        index, slot = received.index[first:stop], received.slot[first:stop]
        period = len(self._cycle)
        ahead = index[:period] % period
        self._cycle[ahead] = np.where(
            self._cycle[ahead] == EMPTY, slot[:period], self._cycle[ahead]
        )
        gap_rows = [",\n" if known == EMPTY else f"{known},\n" for known in self._cycle]
        self._file.writelines(gap_rows[lost % period] for lost in range(self._written, index[0]))
        cells = np.stack((slot, received.code[first:stop]), axis=1).ravel().tolist()
        self._file.write("%d,%d\n" * len(index) % tuple(cells))
        self._cycle[index[-period:] % period] = slot[-period:]
        self._written = int(index[-1]) + 1
