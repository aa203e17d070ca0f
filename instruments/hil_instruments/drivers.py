"""From a driver's name to a connected instrument."""

import inspect
import sys
from collections.abc import Mapping
from dataclasses import fields
from functools import lru_cache
from importlib import metadata
from pkgutil import resolve_name
from typing import Any, cast, get_type_hints

from hil_instruments.base import Driver
from hil_instruments.clock import Clock, WallClock
from hil_instruments.errors import InstrumentError, LinkError, NotInstalled, SettingError
from hil_instruments.line import Line, is_serial
from hil_instruments.link import TIMEOUT_S
from hil_instruments.registry import find_role
from hil_instruments.roles import Identity, Instrument
from hil_instruments.suggestion import suggestion
from hil_instruments.transport import Transport

ENTRY_POINTS = "hil.drivers"
# As with a user's drivers, each is imported only when it is named.
DRIVERS = {
    "keysight-33500b": "hil_instruments.keysight_33500b:Keysight33500B",
    "siglent-sdg2000x": "hil_instruments.siglent_sdg2000x:SiglentSdg2000x",
    "keysight-dsox3014a": "hil_instruments.keysight_dsox3014a:KeysightDsox3014a",
    "rigol-ds1000z": "hil_instruments.rigol_ds1000z:RigolDs1000z",
    "keysight-e5061b": "hil_instruments.keysight_e5061b:KeysightE5061B",
    "nanovna": "hil_instruments.nanovna:NanoVna",
    "keithley-2400": "hil_instruments.keithley_2400:Keithley2400",
    "keithley-2450": "hil_instruments.keithley_2450:Keithley2450",
    "rigol-dp800": "hil_instruments.rigol_dp800:RigolDp800",
    "keysight-e36300": "hil_instruments.keysight_e36300:KeysightE36300",
    "keysight-34465a": "hil_instruments.keysight_34465a:Keysight34465A",
    "hp-34401a": "hil_instruments.hp_34401a:Hp34401A",
    "rigol-dm3068": "hil_instruments.hp_34401a:RigolDm3068",
    "siglent-sdm3055": "hil_instruments.hp_34401a:SiglentSdm3055",
    "watlow-f4t": "hil_instruments.watlow_f4t:WatlowF4T",
    "espec-p300": "hil_instruments.espec_p300:EspecP300",
}
MANUAL, PYMEASURE = "manual", "pymeasure"
# These have a class for each role, and no identity to be found by.
BY_ROLE = {
    MANUAL: {
        "oven": "hil_instruments.manual:ManualOven",
        "supply": "hil_instruments.manual:ManualSupply",
        "dmm": "hil_instruments.manual:ManualDmm",
    },
    PYMEASURE: {
        "oven": "hil_instruments.pymeasure_roles:PyMeasureOven",
        "supply": "hil_instruments.pymeasure_roles:PyMeasureSupply",
        "dmm": "hil_instruments.pymeasure_roles:PyMeasureDmm",
    },
}
NAMED = "hil_instruments.pymeasure_roles:Named"  # under a name that is no role
FLUSH_S = 0.05
LINE_OPTIONS = tuple(field.name for field in fields(Line))
# The ways to ask an unknown instrument for its identity. The first is *IDN?, which most have.
DIALECTS: tuple[tuple[str, dict[str, str]], ...] = (
    ("keithley-2400", {"terminator": "LF"}),
    ("keithley-2400", {"terminator": "CR"}),
    ("rigol-dp800", {"terminator": "CRLF"}),
    ("espec-p300", {}),
    ("nanovna", {}),
)


class UnknownDriver(LookupError, ValueError):
    """No such driver, or not for this role. Catch it as either base."""


class Unrecognised(SettingError):
    """An instrument gave its identity, but no driver is for it."""


def driver_names(role: str) -> list[str]:
    found = [name for name, driver in _installed().items() if _plays(driver, role)]
    return found + [name for name, classes in BY_ROLE.items() if role in classes]


def driver_class(role: str, name: str) -> type[Driver]:
    """`name` is an entry point of the group `hil.drivers`, built in, or `package.module:Class`."""
    paths = DRIVERS | {each: classes[role] for each, classes in BY_ROLE.items() if role in classes}
    path = name if ":" in name else (paths | _entry_points(*sys.path)).get(name)
    if name == PYMEASURE and not find_role(role):
        return _load(NAMED)
    if path and _plays(driver := _load(path), role):
        return driver
    problem = f"{name} drives a {driver.role}, not a {role}" if path else f"unknown driver {name}"
    if name in BY_ROLE and not path:
        problem = f"{name} can play {', '.join(BY_ROLE[name])}, but not {role}"
    known = [*driver_names(role), "your own as package.module:Class"]
    raise UnknownDriver(f"{problem}; choose from {', '.join(known)}")


def check_options(role: str, name: str, options: Mapping[str, object]) -> Driver:
    """Raises `ValueError`, naming the option and the remedy. The driver is never connected."""
    # A constructor does no I/O, so it never touches its transport.
    return _build(driver_class(role, name), cast(Transport, None), WallClock(), role, options)


def split_options(
    role: str, name: str, address: str, options: Mapping[str, object]
) -> tuple[Line | None, dict[str, object]]:
    """The serial line's settings and the driver's own, with the factory's for what is not given.

    The line is None if nothing sets it. Raises `ValueError`.
    """
    serial = is_serial(address)
    own = {**(driver_class(role, name).on_serial if serial else {}), **options}
    line = {key: own.pop(key) for key in LINE_OPTIONS if key in own}
    if line and not serial:
        raise ValueError(f"{next(iter(line))}: is for a serial port, which {address} is not")
    hints = get_type_hints(Line)
    typed = {key: _typed(key, value, hints[key]) for key, value in line.items()}
    return Line(**typed) if line else None, own


def connect(
    role: str,
    driver: str,
    transport: Transport,
    clock: Clock,
    *,
    label: str | None = None,
    options: Mapping[str, object] | None = None,
) -> Instrument:
    """Open the transport and prove the identity. Resets nothing and switches nothing on.

    Raises `LinkError` if nothing answers, and `SettingError` if something else does.
    """
    instrument = _build(driver_class(role, driver), transport, clock, label or role, options or {})
    instrument.open()
    return instrument


def identify(
    transport: Transport, clock: Clock, *, label: str = "instrument", timeout_s: float = TIMEOUT_S
) -> tuple[str, str, Identity]:
    """The driver's name, the role and the identity of whatever answers. Leaves it closed."""
    return introduce(transport, clock, label=label, timeout_s=timeout_s)[:3]


def introduce(
    transport: Transport, clock: Clock, *, label: str, timeout_s: float, serial: bool = False
) -> tuple[str, str, Identity, dict[str, object]]:
    """Like `identify`, with the options that it took to get an answer."""
    failures: list[InstrumentError] = []
    for dialect_name, options in DIALECTS:
        given = {"timeout_s": timeout_s, **options}
        dialect = _build(_load(DRIVERS[dialect_name]), transport, clock, label, given)
        try:
            if serial:  # the instrument still holds what it made of the earlier attempts
                dialect.link.write("")
                clock.sleep(FLUSH_S)
                dialect.close()
            identity = dialect.introduce()
        except NotInstalled:
            raise
        except InstrumentError as error:
            failures.append(error)
            continue
        finally:
            dialect.close()
        for name, driver in _installed().items():
            if driver.recognises(identity):
                taken = inspect.signature(driver).parameters
                return name, driver.role, identity, {k: v for k, v in options.items() if k in taken}
        raise Unrecognised(f"{label}: no driver knows the {identity.maker} {identity.model}")
    if all(isinstance(failure, LinkError) for failure in failures):
        raise failures[0]
    raise SettingError(f"{label}: something answers, but in no dialect that a driver knows")


def _plays(driver: type[Driver], role: str) -> bool:
    declared = find_role(role)
    return driver.role == ((declared and declared.drivers_of) or role)


def _installed() -> dict[str, type[Driver]]:
    drivers = {}
    for name, path in (DRIVERS | _entry_points(*sys.path)).items():
        try:
            drivers[name] = _load(path)
        except UnknownDriver:
            continue  # a broken package is reported only to those who name its driver
    return drivers


@lru_cache(maxsize=1)
def _entry_points(*import_path: str) -> dict[str, str]:
    """They outrank built-in drivers, so that a new one never replaces a lab's own."""
    return {point.name: point.value for point in metadata.entry_points(group=ENTRY_POINTS)}


def _load(path: str) -> type[Driver]:
    try:
        driver = resolve_name(path)
    except Exception as error:  # importing runs the user's code
        raise UnknownDriver(f"cannot import the driver {path}: {error}") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise UnknownDriver(f"{path} must be a subclass of hil_instruments.base.Driver")
    missing = [
        name for name in ("role", "product", "identity_pattern") if not hasattr(driver, name)
    ]
    if missing := missing + sorted(driver.__abstractmethods__):
        raise UnknownDriver(f"{path} must define {', '.join(missing)}")
    return driver


def _build(
    driver: type[Driver],
    transport: Transport,
    clock: Clock,
    label: str,
    options: Mapping[str, object],
) -> Driver:
    parameters = inspect.signature(driver).parameters
    known = [name for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY]
    for name in options:
        if name not in known:
            offered = [*known, *(() if driver.by_hand else LINE_OPTIONS)]
            remedy = suggestion(name, offered) if offered else "this driver has none"
            raise ValueError(f"unknown option {name}; {remedy}")
    for name in known:
        if name not in options and parameters[name].default is inspect.Parameter.empty:
            raise ValueError(f"{name}: is missing; add it")
    hints = get_type_hints(driver.__init__)
    typed = {name: _typed(name, value, hints.get(name, Any)) for name, value in options.items()}
    return driver(transport, clock, label, **typed)


def _typed(name: str, value: object, hint: Any) -> Any:
    from pydantic import TypeAdapter, ValidationError

    if isinstance(value, bool) and hint in (int, float, int | None):
        raise ValueError(f"{name}: should be a number, not {str(value).lower()}")
    try:
        return TypeAdapter(hint).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Input ")
        raise ValueError(f"{name}: {reason}, not {value!r}") from None
