"""What a chip offers to `hil trim` if it is trimmed in the oven: its trim.py has a subclass that
is also named `Trim`. Any other trim is a function; see `hil.production.in_turn`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Protocol

from hil.procedures.ramp import Phase
from hil.procedures.reference import RtdLog
from hil.procedures.soak import Soak
from hil.results.calibration import Calibration
from hil.results.measurement import Measurement

Step = dict[str, Any]  # what one oven stop found, in plain JSON, as the store keeps it
PASSING = "passing"  # in a step, what `Trim.passing` found on the way there


class Ramped(Protocol):
    """One die on a ramp."""

    @property
    def range_c(self) -> tuple[float, float]: ...

    @property
    def waiting(self) -> bool:
        """Whether it has yet to be read again."""

    def due(self, log: RtdLog, socket: int, phase: Phase) -> bool: ...

    def measure(self, chip: Any, log: RtdLog) -> None:
        """Powers and reads the die, which is due and connected."""

    def steps(self) -> list[Step]:
        """As the stops would have given them. Without any, the oven stops for this die."""


class Trim(ABC):
    """A trim against the oven's reference thermometer. `chip` is the chip's own driver."""

    group: ClassVar[str]  # of the test in each die's record
    route: ClassVar[str]
    register: ClassVar[str]  # the trim code's name, for the operator
    measures_lag: ClassVar[bool] = False  # by `passing`, which allows shorter stops
    soak_s = 0.0  # the least time at each stop

    @abstractmethod
    def __init__(self, file: Any) -> None:
        """Raises `InputError` if the chip file lacks something."""

    @abstractmethod
    def conditions(self) -> dict[str, Any]:
        """The sections of the chip file that must not change while a lot is unfinished."""

    @abstractmethod
    def stops_c(self, full: bool) -> list[float]:
        """The oven's stops, in order."""

    @abstractmethod
    def powered(self, chip: Any) -> AbstractContextManager[None]: ...

    @abstractmethod
    def check_contact(self, chip: Any) -> None:
        """Raises `ChipError` unless the powered die answers."""

    def ramped(self, stops_c: Sequence[float]) -> Ramped | None:
        """For a trim that can do without stops."""
        return None

    def passing(self, chip: Any, oven: RtdLog, earlier: Sequence[Step]) -> Step:
        """Measures the powered die on the way to a stop after the first, which shows its lag."""
        return {}

    @abstractmethod
    def step(self, chip: Any, settled: Soak, celsius: float, earlier: Sequence[Step]) -> Step:
        """Measures the powered die at one stop."""

    def check_lag(self, chip: Any, steps: Sequence[Step]) -> None:  # noqa: B027
        """Raises `BenchError` if the die follows the oven too slowly to be judged."""

    @abstractmethod
    def out_of_range(self, steps: Sequence[Step]) -> str | None:
        """Why the die cannot be trimmed, if it cannot. It then makes no further stops."""

    @abstractmethod
    def measurements(self, steps: Sequence[Step], reference_c: float) -> list[Measurement]:
        """`reference_c` is the uncertainty that all readings of the reference share."""

    @abstractmethod
    def calibration(self, steps: Sequence[Step], reference_c: float) -> Calibration: ...
