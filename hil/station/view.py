"""What the operator's page shows. The server holds it, so a reload and every tab show the same."""

from dataclasses import dataclass, field
from typing import Literal

from hil.results.record import RunRecord

# Pick a lot, scan a load, answer a request, or wait.
Step = Literal["lot", "scan", "confirm", "value", "load", "busy"]

MOST_POINTS = 600  # of the oven's curve


@dataclass
class View:
    step: Step = "lot"
    turn: int = 0  # counts the steps, so that an answer to an earlier one is known as such
    text: str = ""  # the request, or what is being done
    message: str = ""  # about the last input
    error: str = ""
    notices: list[str] = field(default_factory=list)
    lot: str | None = None
    simulated: bool | None = None  # unknown until a bench is open
    sockets: int = 0
    free: list[int] = field(default_factory=list)
    golden: tuple[int | None, str] | None = None
    dies: dict[int, str] = field(default_factory=dict)  # by socket
    results: dict[int, RunRecord] = field(default_factory=dict)  # of the last load, by socket
    bin_numbers: dict[str, int] = field(default_factory=dict)
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds and °C
    left_s: float | None = None
    stopping: bool = False
    unfinished: dict[str, int] = field(default_factory=dict)  # dies that wait, by lot
    tally: str = ""

    def add_reading(self, seconds: float, celsius: float) -> None:
        """A long curve is thinned evenly."""
        span_s = seconds - self.curve[0][0] if self.curve else 0.0
        if not self.curve or seconds - self.curve[-1][0] >= span_s / MOST_POINTS:
            self.curve.append((seconds, celsius))
        if len(self.curve) > 2 * MOST_POINTS:
            self.curve = self.curve[::2]
