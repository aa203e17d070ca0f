"""Sets and reads a PyMeasure instrument's properties by name, and turns its faults into ours."""

import difflib
import inspect
import math
from collections.abc import Callable
from functools import reduce
from importlib.util import find_spec
from typing import Any, TypeVar

from hil_instruments.base import Driver
from hil_instruments.errors import InstrumentError, SettingError
from hil_instruments.line import TERMINATORS, Terminator
from hil_instruments.roles import Identity

T = TypeVar("T")
Settings = dict[str, bool | int | float | str]  # properties, each with a value
INSTALL = "PyMeasure is not installed; run `pip install '.[pymeasure]'` in the folder of pytest-hil"


class PyMeasureDriver(Driver):
    product = "a PyMeasure instrument"
    identity_pattern = r".*"
    device: Any  # PyMeasure's own object, once it is connected

    def _use(self, instrument: str, terminator: Terminator, setup: Settings | None) -> None:
        if not find_spec("pymeasure"):
            raise ValueError(INSTALL)
        from hil_instruments.pymeasure_link import instrument_class

        self._class, self._setup = instrument_class(instrument), setup or {}
        self._paths = list(self._setup)
        self.link.command_end = self.link.reply_end = TERMINATORS[terminator]
        self.device = None

    def _ask_identity(self) -> Identity:
        from hil_instruments.pymeasure_link import LinkAdapter

        if self.device is None:
            self.link.open()
            self.device = self._guarded(lambda: self._class(LinkAdapter(self.link)))
            for path in self._paths:
                self._owner(path)
        said = self._guarded(self._id)
        if not (said.isascii() and said.isprintable()):
            raise self.link.garbled(said)
        fields = [field.strip(' "') for field in said.split(",", 3)]
        named = ["PyMeasure", self._class.__name__, said, ""]
        return Identity(*(fields if len(fields) == 4 else named))

    def _id(self) -> str:
        try:
            said = getattr(self.device, "id", "")
        except NotImplementedError:
            return ""
        return ",".join(map(str, said)) if isinstance(said, list) else str(said)

    def _clear_settings(self) -> None:
        self._set(self._setup)

    def _owner(self, path: str) -> tuple[Any, str]:
        """Python would let a misspelt property be set, and send nothing."""
        *parents, name = path.split(".")
        owner = reduce(lambda it, part: getattr(it, self._known(it, part)), parents, self.device)
        return owner, self._known(owner, name)

    def _known(self, owner: object, name: str) -> str:
        if name in (names := [each for each in dir(owner) if not each.startswith("_")]):
            return name
        close = difflib.get_close_matches(name, names, n=1)
        hint = f"did you mean {close[0]}?" if close else "see PyMeasure's manual"
        raise SettingError(f"{self.label}: {type(owner).__name__} has no {name}; {hint}")

    def _get(self, path: str) -> Any:
        value = self._guarded(lambda: getattr(*self._owner(path)))
        return self._guarded(value) if callable(value) else value

    def _number(self, path: str) -> float:
        value = self._get(path)
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise self.link.garbled(str(value))
        return float(value)

    def _flag(self, path: str) -> bool:
        value = self._get(path)
        return value if isinstance(value, bool) else self.link.flag(str(value))

    def _set(self, settings: Settings) -> None:
        """A method is called instead, with no argument."""
        for path, value in settings.items():
            owner, name = self._owner(path)
            if inspect.isfunction(inspect.getattr_static(owner, name)):
                self._guarded(getattr(owner, name))
            else:
                self._guarded(lambda: setattr(owner, name, value))  # noqa: B023
        if settings and (errors := self._errors()):
            raise SettingError(f"{self.label}: reported {errors} after setting {settings}")

    def _errors(self) -> list[Any]:
        """PyMeasure only logs them."""
        try:
            return list(self._guarded(self.device.check_errors) or ())
        except SettingError as error:
            if isinstance(error.__cause__, NotImplementedError):
                return []
            raise self.link.garbled(str(error.__cause__)) from None

    def _guarded(self, action: Callable[[], T]) -> T:
        try:
            return action()
        except InstrumentError:
            raise
        except Exception as error:  # PyMeasure raises ValueError, KeyError and more
            self.link.close()
            if isinstance(error, KeyError):  # a reply that is not among a property's values
                raise self.link.garbled(str(error)) from None
            raise SettingError(f"{self.label}: PyMeasure says: {error}") from error
