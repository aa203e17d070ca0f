"""The roles that a bench can have. Each is declared once: here, or by a user's package."""

from dataclasses import dataclass
from importlib import metadata

ENTRY_POINTS = "hil.roles"  # name = package.module:ROLE


@dataclass(frozen=True)
class Role:
    """A place on the bench that an instrument can fill.

    Instruments are switched off in rising `shutdown_order`. The default comes before every
    built-in role, which suits a source. `drivers_of` names another role whose drivers fit this
    one, and `example` is the driver and address that `hil bench init` suggests.
    """

    name: str
    shutdown_order: int = 0
    drivers_of: str | None = None
    example: tuple[str, str] | None = None


# The VNA goes off before the SMU that clamps its power, and the reader opens the relays in between.
BUILT_IN = {
    role.name: role
    for role in (
        Role("generator", 20),
        Role("scope", 70),
        Role("vna", 10),
        Role("smu", 50),
        Role("supply", 55),
        Role("dmm", 80),
        Role("oven", 60),
        Role("sdr", 90, example=("soapy", "driver=bladerf")),
        Role("carrier", 30, drivers_of="generator"),
        Role("reader", 40),
    )
}


def role_names() -> list[str]:
    installed = sorted(metadata.entry_points(group=ENTRY_POINTS).names)
    return list(dict.fromkeys([*BUILT_IN, *installed]))


def find_role(name: str) -> Role | None:
    """Raises `ValueError` if the package that declares the role is broken."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    for point in metadata.entry_points(group=ENTRY_POINTS, name=name):
        try:
            role = point.load()
        except Exception as error:  # importing runs the user's code
            raise ValueError(f"cannot import the role {name} from {point.value}: {error}") from None
        if not (isinstance(role, Role) and role.name == name):
            raise ValueError(f"{point.value} must be a hil_instruments.registry.Role named {name}")
        return role
    return None
