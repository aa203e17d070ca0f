"""Keysight 33500B series generators, after the 33500 Operating and Service Guide."""

from hil_instruments.accuracy import Bounds
from hil_instruments.generator import GeneratorDriver, Setting, Wave
from hil_instruments.scpi import KEYSIGHT, ScpiDriver

SHAPES = {"SIN": "sine", "DC": "dc", "ARB": "arbitrary"}
ARB_NAME = "HIL"


class Keysight33500B(GeneratorDriver, ScpiDriver):
    product = "a Keysight 33500B"
    identity_pattern = rf"{KEYSIGHT},335\d\d[AB]"
    most_points = 1_000_000
    fastest_rate_hz = 250e6

    def rated_accuracy(self) -> Bounds:
        return {"gain": 0.01, "timebase": 2e-6, "harmonics_db": -70.0}

    def align(self) -> None:
        def restart() -> None:
            # Samples and built-in shapes each have a command of their own.
            shapes = self.ask(*(f":SOUR{n + 1}:FUNC?" for n in range(self._channels())))
            self.ask(":SOUR1:FUNC:ARB:SYNC" if "ARB" in shapes else ":SOUR1:PHAS:SYNC")

        self.link.retry(restart)

    def _clear_settings(self) -> None:
        self.ask("*RST", "*OPC?")

    def _channels(self) -> int:
        return 2 if self.identity.model[4] in "02" else 1  # 33510B, 33512B, 33520B, 33522B

    def _highest_hz(self) -> float:
        return 30e6 if int(self.identity.model[:5]) >= 33519 else 20e6

    def _set_up(self, channel: int, wave: Wave) -> Setting:
        source = f":SOUR{channel}"
        commands = [
            f":OUTP{channel} 0",
            f"{source}:VOLT:UNIT VPP",  # before the load, as dBm conflicts with an open circuit
            f":OUTP{channel}:LOAD INF",  # left at 50 Ω, an open circuit gets twice the setting
            f"{source}:VOLT:OFFS 0",  # so that the old offset cannot limit the new amplitude
        ]
        if wave.shape == "arbitrary":
            self.ask(*commands, f"{source}:DATA:VOL:CLE")
            payload = wave.codes.astype("<i2").tobytes()
            length = str(len(payload))
            # One message, or a reset in between would swap the bytes, and nothing would show it.
            upload = f":FORM:BORD SWAP;{source}:DATA:ARB:DAC {ARB_NAME},#{len(length)}{length}"
            self.link.write(upload, payload)
            commands += [  # with the load again, in the message that sets the levels
                f"{source}:FUNC:ARB {ARB_NAME}",
                f"{source}:FUNC:ARB:SRAT {wave.frequency_hz * len(wave.codes):.12g}",
                f"{source}:FUNC ARB",
            ]
        elif wave.shape == "sine":
            commands += [f"{source}:FUNC SIN", f"{source}:FREQ {wave.frequency_hz:.12g}"]
        else:
            commands.append(f"{source}:FUNC DC")
        if wave.vpp:
            commands.append(f"{source}:VOLT {wave.vpp:.9g}")
        return self._setting(channel, wave, *commands, f"{source}:VOLT:OFFS {wave.offset_v:.9g}")

    def _on(self, channel: int, wave: Wave) -> Setting:
        return self._setting(channel, wave, f":OUTP{channel} 1")

    def _setting(self, channel: int, wave: Wave, *first: str) -> Setting:
        source = f":SOUR{channel}"
        queries = [f":OUTP{channel}?", f"{source}:FUNC?", f"{source}:VOLT:OFFS?"]
        if wave.shape != "dc":
            rate_node = "FREQ" if wave.shape == "sine" else "FUNC:ARB:SRAT"
            queries += [f"{source}:VOLT?", f"{source}:{rate_node}?"]
        on, shape, *replies = self.ask(*first, *queries)
        figures = [self.link.number(reply) for reply in replies]
        if wave.shape == "arbitrary":
            figures[-1] /= len(wave.codes)
        return Setting(self.link.flag(on), SHAPES.get(shape, shape), *figures)

    def _off(self, channel: int) -> None:
        self._switch_off(f":OUTP{channel}")
