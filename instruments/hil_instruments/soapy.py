"""Any radio that has a SoapySDR module: bladeRF, Airspy, RTL-SDR and others.

Written from the Python binding of SoapySDR 0.8. It has not been tested with a real radio.
"""

import importlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError, SettingError
from hil_instruments.roles import Identity
from hil_instruments.sdr import Samples, check_clipping

POLL_US = 100_000  # one wait inside the library, which Ctrl-C cannot interrupt


class SoapySdr:
    """`address` is SoapySDR's own, such as "driver=bladerf,serial=1f3a".

    An upconverter adds `upconverter_hz` to what the antenna receives. `timeout_s` is how long
    the radio may deliver nothing. `stream_args` go to the radio's module, to size its buffers.
    """

    def __init__(
        self,
        address: str,
        clock: Clock,
        *,
        label: str,
        upconverter_hz: float = 0.0,
        gain_db: float = 20.0,
        antenna: str | None = None,
        channel: int = 0,
        timeout_s: float = 2.0,
        stream_args: dict[str, int | str] | None = None,
    ) -> None:
        self._clock, self._label, self._timeout_s = clock, label, timeout_s
        self._upconverter_hz, self._gain_db, self._antenna = upconverter_hz, gain_db, antenna
        self._stream_args = {name: str(value) for name, value in (stream_args or {}).items()}
        try:
            self._soapy = importlib.import_module("SoapySDR")
        except ImportError as error:
            raise LinkError(
                f"{label}: cannot import SoapySDR ({error}). pip does not have it: install it "
                "with the system's packages (Debian: python3-soapysdr and the radio's "
                "soapysdr-module) or conda, and let this environment see them"
            ) from None
        self._port = (self._soapy.SOAPY_SDR_RX, channel)
        self._streaming = ExitStack()
        with _reported(LinkError, f"{label}: cannot open the radio (see SoapySDRUtil --find)"):
            self._device = self._soapy.Device(address)
            info = dict(self._device.getHardwareInfo())
            self.identity = Identity(
                maker=self._device.getDriverKey(),
                model=self._device.getHardwareKey(),
                serial=info.get("serial", ""),
                firmware=info.get("fw_version", ""),
            )

    @contextmanager
    def receive(self, centre_hz: float, rate_hz: float) -> Iterator["_Stream"]:
        self.make_safe()
        device, port = self._device, self._port
        with _reported(SettingError, f"{self._label}: the radio refused a setting"):
            self._configure(centre_hz + self._upconverter_hz, rate_hz)
            rate_hz = float(device.getSampleRate(*port))
            centre_hz = float(device.getFrequency(*port)) - self._upconverter_hz
        try:
            with _reported(LinkError, f"{self._label}: the stream did not start"):
                handle = device.setupStream(
                    port[0], self._soapy.SOAPY_SDR_CF32, [port[1]], self._stream_args
                )
                self._streaming.callback(device.closeStream, handle)
                if code := device.activateStream(handle):
                    raise RuntimeError(self._soapy.errToStr(code))
                self._streaming.callback(device.deactivateStream, handle)
            yield _Stream(self, handle, centre_hz, rate_hz)
        finally:
            self.make_safe()

    def make_safe(self) -> None:
        with suppress(RuntimeError):  # an unplugged radio has stopped already
            self._streaming.close()

    def close(self) -> None:
        self.make_safe()
        self._device.close()

    def _configure(self, tuned_hz: float, rate_hz: float) -> None:
        """Many modules clamp a setting silently, so ranges are checked first."""
        device, port = self._device, self._port
        if self._antenna is not None:
            device.setAntenna(*port, self._antenna)
        advice = "set upconverter_hz in the bench file if there is an upconverter"
        self._check("tune to", tuned_hz, "Hz", device.getFrequencyRange(*port), advice)
        self._check(
            "sample at", rate_hz, "S/s", device.getSampleRateRange(*port), "use such a rate"
        )
        self._check("amplify by", self._gain_db, "dB", [device.getGainRange(*port)], "set gain_db")
        device.setSampleRate(*port, rate_hz)
        # A filter left narrow by another program would take the sidebands off.
        if widths := device.getBandwidthRange(*port):
            wide = [max(r.minimum(), rate_hz) for r in widths if r.maximum() >= rate_hz]
            device.setBandwidth(*port, min(wide, default=max(r.maximum() for r in widths)))
        device.setFrequency(*port, tuned_hz)
        if device.hasGainMode(*port):
            device.setGainMode(*port, False)  # automatic gain would modulate the carrier
        device.setGain(*port, self._gain_db)

    def _check(self, verb: str, value: float, unit: str, ranges: Any, advice: str) -> None:
        spans = [(span.minimum(), span.maximum()) for span in ranges]
        if spans and not any(low <= value <= high for low, high in spans):
            offer = ", ".join(f"{a:g}" if a == b else f"{a:g} to {b:g}" for a, b in spans)
            raise SettingError(
                f"{self._label}: cannot {verb} {value:g} {unit}, only {offer} {unit}; {advice}"
            )


class _Stream:
    def __init__(self, radio: SoapySdr, handle: Any, centre_hz: float, rate_hz: float) -> None:
        self._radio, self._handle = radio, handle
        self.centre_hz, self.rate_hz = centre_hz, rate_hz
        self._started_s = radio._clock.now()
        self._position = 0  # samples so far, with those that were lost
        self._next_ns: int | None = None  # the time stamp that should come next
        self._overflowed = False

    def read(self, count: int) -> Samples:
        radio, soapy = self._radio, self._radio._soapy
        iq = np.empty(count, dtype=np.complex64)
        filled = lost = 0
        deadline_s = radio._clock.now() + radio._timeout_s
        while filled < count and not (filled and self._overflowed):
            with _reported(LinkError, f"{radio._label}: the stream failed"):
                result = radio._device.readStream(
                    self._handle, [iq[filled:]], count - filled, timeoutUs=POLL_US
                )
            if result.ret > 0:
                lost += self._advance(result)
                filled += result.ret
                deadline_s = radio._clock.now() + radio._timeout_s
            elif result.ret not in (0, soapy.SOAPY_SDR_TIMEOUT, soapy.SOAPY_SDR_OVERFLOW):
                raise LinkError(
                    f"{radio._label}: the stream failed ({soapy.errToStr(result.ret)}); "
                    "check the USB cable"
                )
            elif radio._clock.now() >= deadline_s:
                raise LinkError(
                    f"{radio._label}: no samples for {radio._timeout_s:g} s; check the USB "
                    "cable, or use a lower sample rate"
                )
            if result.ret == soapy.SOAPY_SDR_OVERFLOW or result.flags & soapy.SOAPY_SDR_END_ABRUPT:
                self._overflowed = True
        check_clipping(iq[:filled].view(np.float32), 1.0, radio._label)
        return Samples(iq[:filled], lost)

    def _advance(self, result: Any) -> int:
        """Accounts for a piece of the stream, and returns the samples lost before it."""
        stamped = result.flags & self._radio._soapy.SOAPY_SDR_HAS_TIME
        lost = 0
        if self._overflowed and stamped and self._next_ns is not None:
            lost = max(round((result.timeNs - self._next_ns) * 1e-9 * self.rate_hz), 1)
        elif self._overflowed:
            due = (self._radio._clock.now() - self._started_s) * self.rate_hz
            lost = max(round(due) - self._position - result.ret, 1)
        self._overflowed = False
        self._position += lost + result.ret
        self._next_ns = result.timeNs + round(result.ret * 1e9 / self.rate_hz) if stamped else None
        return lost


@contextmanager
def _reported(kind: type[Exception], what: str) -> Iterator[None]:
    """The binding turns every C++ exception into a RuntimeError."""
    try:
        yield
    except RuntimeError as error:
        raise kind(f"{what}: {error}") from None
