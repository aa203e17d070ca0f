"""Powers the chip, configures it over the carrier, and reads its converter."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.bench import reception
from hil.bench.bench import Bench
from hil.chips.configured import Configured
from hil.chips.injectable.file import InjectableFile, Slot
from hil.errors import BenchError, ChipError
from hil.procedures import telemetry
from hil.telemetry.frames import BitErrors, Codes
from hil.telemetry.glitches import unflipped
from hil.telemetry.ppm import PpmTiming

SLOWEST_CLOCK = 0.85  # of the nominal rate; the receiver follows no slower
SPARE_CODES = 2  # at each end of a capture, since a code is judged by its neighbours
SHORT_CODES = 512  # up to here a spoiled capture is repeated
MOST_CAPTURES = 4


class NotHeld(ChipError):
    """The frames come from other slots than the one that is held."""


@dataclass(frozen=True)
class Capture:
    """Conversions as they arrived, and the errors that the same frames' markers had."""

    codes: Codes
    bit_errors: BitErrors


class Chip(Configured):
    File = InjectableFile
    POWERED_BY = "the carrier and the coil's coupling"
    file: InjectableFile

    def __init__(self, bench: Bench, file: InjectableFile) -> None:
        super().__init__(bench, file)
        self.registers: dict[str, int] = {}

    @contextmanager
    def powered(self, **registers: int) -> Iterator[None]:
        """Power and configure the chip. Its registers are volatile, so this sends the trim too."""
        with self.bench.carrier(self.file.carrier_hz), self._watched():
            self.bench.clock.sleep(self.file.power_up_s)
            self.bench.reader.set_timing(self.file.downlink.timing)
            trim = {"r_pt": self.calibration.trim_code} if self.calibration else {}
            self._load(self.file.registers.reset_values() | trim | self.swept_fields() | registers)
            yield

    def configure(self, **registers: int) -> None:
        """Change these registers and keep the others."""
        self._load(self.registers | registers)

    def confirms(self, **registers: int) -> bool:
        """Whether the chip takes a packet at the first try.

        A chip without a flag is told to hold another slot, which its data then has to show.
        """
        before, flag = self.registers, self.file.registers.flag
        if not flag:
            registers |= {"mux_hold": 1, "mux_slot": int(not before["mux_slot"])}
        try:
            self._load(before | registers, tries=1)
            if not flag:
                self.check_held()
        except ChipError:
            self.registers = before
            return False
        return True

    def check_held(self) -> None:
        """Raises `NotHeld` unless the multiplexer stays on its slot for two whole rounds."""
        self.codes(2 * len(self.file.uplink.slots) * self.file.uplink.frame.frames_per_slot)

    @contextmanager
    def retimed(self, timing: PpmTiming) -> Iterator[None]:
        """Use this PPM timing inside the block, then restore the timing and the registers."""
        registers = self.registers
        self.bench.reader.set_timing(timing)
        yield
        self.bench.reader.set_timing(self.file.downlink.timing)
        self.configure(**registers)

    def keep_configured(self) -> None:
        """Resend the registers if the chip lost power, as when a live subject leaves the field."""
        if not (self._confirmed and self.bench.reader.flag()):
            self._confirmed = False
            with suppress(ChipError):
                self._load(self.registers)

    def hold(self, slot: Slot) -> None:
        """Hold the multiplexer on one input, which then gets the converter's full rate."""
        self.configure(mux_hold=1, mux_slot=self.file.uplink.slots[slot])

    def codes(self, count: int) -> Codes:
        """Consecutive conversions of the input that is held, without the line's bit errors.

        A short capture that was spoiled is repeated. Otherwise the wrong codes are repaired,
        unless there are more than the line explains: those are the die's own.
        """
        bits, seen = self.file.uplink.frame.code_bits, BitErrors()
        kept = slice(SPARE_CODES, SPARE_CODES + count)
        for _ in range(MOST_CAPTURES if count <= SHORT_CODES else 1):
            capture = self.capture(count + 2 * SPARE_CODES)
            seen += capture.bit_errors
            mended = unflipped(capture.codes, bits)
            spikes = int(np.count_nonzero(mended != capture.codes))
            if not (spikes or capture.bit_errors.errors):
                break
        return (mended if seen.explain(spikes, bits * count) else capture.codes)[kept]

    def capture(self, count: int) -> Capture:
        """The same with nothing repaired, for a procedure that knows what its input is."""
        frame, held = self.file.uplink.frame, self.registers["mux_slot"]
        if self.bench.file.telemetry.source == "sdr":
            slots, capture = self._by_radio(count)
        else:
            slots, capture = self._by_wire(count)
        astray = int(np.count_nonzero(slots != held))
        if astray > count / 2 or not capture.bit_errors.explain(astray, frame.slot_bits * count):
            raise NotHeld(f"the multiplexer does not stay on slot {held}")
        return capture

    @contextmanager
    def backscatter(self, *, lossy: bool = False) -> Iterator[telemetry.Backscatter]:
        """A link that was poor raises `BenchError` if the radio explains it, unless `lossy`."""
        file = self.file
        try:
            with telemetry.backscatter(self.bench, file.carrier_hz, file.uplink.link) as stream:
                yield stream
        except ChipError:
            self._check_radio()  # the fixture's loop-back does not test the radio
            raise
        status = stream.status
        faint = (status.eb_n0_db or 0.0) < reception.NEEDED_DB
        if (faint or status.frames_lost or status.marker_errors) and not lossy:
            self._check_radio()

    def celsius(self, codes: ArrayLike) -> NDArray[np.float64]:
        """Thermometer codes as temperatures, less the offset if this die has a calibration."""
        temp = self.file.temp
        above_centre = np.asarray(codes, dtype=np.float64) - self.file.top_code / 2
        offset_c = self.calibration.offset_c if self.calibration else 0.0
        return temp.centre_c + above_centre * temp.resolution_c - offset_c

    def _by_wire(self, count: int) -> tuple[Codes, Capture]:
        uplink, frame = self.file.uplink, self.file.uplink.frame
        bits = self.bench.reader.capture((count + 1) * frame.length, uplink.bit_rate_hz)
        rows = frame.rows(bits[frame.offset(bits) :])[:count]
        errors = frame.bit_errors(rows)
        errors.check()
        slots, codes = frame.fields(rows)
        return slots, Capture(codes, errors)

    def _by_radio(self, count: int) -> tuple[Codes, Capture]:
        with self.backscatter() as stream:
            seconds = count / (SLOWEST_CLOCK * self.file.uplink.frame_rate_hz)
            received = telemetry.listen(stream, seconds + telemetry.BLOCK_S / 2)
        if len(received) < count or received.index[count - 1] != count - 1:
            raise BenchError(
                "the backscatter link lost frames, and this measurement needs them all; "
                "move the SDR's antenna closer, or use the wired port"
            )
        errors = BitErrors(stream.status.marker_errors, stream.status.marker_bits)
        return received.slot[:count], Capture(received.code[:count], errors)

    def _check_radio(self) -> None:
        """The radio's noise is measured with the chip off, so this configures it again."""
        bench, file, rate_hz = self.bench, self.file, self.bench.file.telemetry.rate_hz
        self.check_power()
        carrier = reception.carrier_power(bench, file.carrier_hz, rate_hz)
        self._confirmed = False
        bench.reader.carrier(False)
        noise = reception.noise_power(bench, file.carrier_hz, rate_hz, file.uplink.bit_rate_hz)
        bench.reader.carrier(True)
        bench.clock.sleep(file.power_up_s)
        self.keep_configured()
        reception.Reception(carrier, noise).require(file.uplink.weakest_db)

    def _load(self, registers: dict[str, int], tries: int = 3) -> None:
        self._send(self.file.registers.packet(registers), tries)
        self.registers = registers
