"""From a driver's name to a connected instrument."""

import inspect
from collections.abc import Mapping
from importlib import metadata
from pkgutil import resolve_name
from typing import Any, cast, get_type_hints

from hil_instruments.base import Driver
from hil_instruments.clock import Clock, WallClock
from hil_instruments.errors import InstrumentError, LinkError, SettingError
from hil_instruments.link import TIMEOUT_S
from hil_instruments.registry import find_role
from hil_instruments.roles import Identity, Instrument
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
    "keysight-34465a": "hil_instruments.keysight_34465a:Keysight34465A",
    "watlow-f4t": "hil_instruments.watlow_f4t:WatlowF4T",
    "espec-p300": "hil_instruments.espec_p300:EspecP300",
}
# The ways to ask an unknown instrument for its identity. The first is *IDN?, which most have.
DIALECTS: tuple[tuple[str, dict[str, str]], ...] = (
    ("keysight-33500b", {}),
    ("keithley-2400", {"terminator": "CR"}),
    ("espec-p300", {}),
    ("nanovna", {}),
)


class UnknownDriver(LookupError, ValueError):
    """No such driver, or not for this role. Catch it as either base."""


def driver_names(role: str) -> list[str]:
    return [name for name, driver in _installed().items() if _plays(driver, role)]


def driver_class(role: str, name: str) -> type[Driver]:
    """`name` is built in, an entry point of the group `hil.drivers`, or `package.module:Class`."""
    if name in DRIVERS or ":" in name:
        driver: type[Driver] | None = _load(DRIVERS.get(name, name))
    else:
        points = metadata.entry_points(group=ENTRY_POINTS, name=name)
        driver = next((_load(point.value) for point in points), None)
    if driver and _plays(driver, role):
        return driver
    problem = f"{name} drives a {driver.role}, not a {role}" if driver else f"unknown driver {name}"
    known = [*driver_names(role), "your own as package.module:Class"]
    raise UnknownDriver(f"{problem}; choose from {', '.join(known)}")


def check_options(role: str, name: str, options: Mapping[str, object]) -> None:
    """Raises `ValueError`, naming the option and the remedy. Connects to nothing."""
    # A constructor does no I/O, so it never touches its transport.
    _build(driver_class(role, name), cast(Transport, None), WallClock(), role, options)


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
    dialects = (
        _build(_load(DRIVERS[name]), transport, clock, label, {"timeout_s": timeout_s, **options})
        for name, options in DIALECTS
    )
    failures: list[InstrumentError] = []
    for dialect in dialects:
        try:
            identity = dialect.introduce()
        except InstrumentError as error:
            failures.append(error)
            continue
        finally:
            dialect.close()
        for name, driver in _installed().items():
            if driver.recognises(identity):
                return name, driver.role, identity
        raise SettingError(f"{label}: no driver knows the {identity.maker} {identity.model}")
    if all(isinstance(failure, LinkError) for failure in failures):
        raise failures[0]
    raise SettingError(f"{label}: something answers, but in no dialect that a driver knows")


def _plays(driver: type[Driver], role: str) -> bool:
    declared = find_role(role)
    return driver.role == ((declared and declared.drivers_of) or role)


def _installed() -> dict[str, type[Driver]]:
    drivers = {name: _load(path) for name, path in DRIVERS.items()}
    for point in metadata.entry_points(group=ENTRY_POINTS):
        try:
            drivers.setdefault(point.name, _load(point.value))
        except UnknownDriver:
            continue  # a broken package is reported only to those who name its driver
    return drivers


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
            raise ValueError(f"unknown option {name}; choose from {', '.join(known)}")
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
