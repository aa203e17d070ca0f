"""Whether a set of instruments meets a group's needs."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from hil.bench.chip_file import VNA_POWER, ChipFile, role_of
from hil.bench.reader.pinout import is_wire, no_wire

AMMETER = "ammeter"  # beside `dmm`: one that reads a current
BRINGS = {"vna": [VNA_POWER], "dmm": [AMMETER]}  # an instrument that is chosen for the job
NO_SINK = "its supply cannot sink the current of a clamp"


def unmet(needs: Iterable[str], offered: Collection[str], vna: str = "the vna") -> list[str]:
    """The reasons. `offered` holds the roles that are filled, and what else they can do."""
    needs, reasons = list(needs), []
    for need in needs:
        if need in offered:
            continue
        if need == VNA_POWER and "vna" in offered:
            reasons.append(f"{vna} has no calibrated power")
        elif is_wire(need) and role_of(need) in offered:
            reasons.append(no_wire(need))
        elif need != "smu" or "supply" not in offered:
            reasons.append(f"the bench has no {role_of(need)}")
        elif "vna" in map(role_of, needs):
            reasons.append(f"the bench has no smu, and {NO_SINK}")
        elif AMMETER not in offered:
            reasons.append("the bench has no smu, and no dmm that reads its supply's current")
    return list(dict.fromkeys(reasons))


@dataclass(frozen=True)
class Reach:
    """What a bench can measure of one chip."""

    figures: dict[str, int]  # by group: how many of the chip file's limits are named after it
    left_out: dict[str, str]  # by group, the reason
    additions: dict[str, list[str]]  # by absent role, the groups that it alone would bring in


def reach(chip: ChipFile, offered: set[str]) -> Reach:
    groups = chip.groups
    reasons = {name: "; ".join(unmet(group.needs, offered)) for name, group in groups.items()}
    left_out = {name: reason for name, reason in reasons.items() if reason}
    wanted = {role_of(need) for name in left_out for need in groups[name].needs}
    additions = {}
    for role in sorted(wanted | ({"supply", "dmm"} if "smu" in wanted else set())):
        more = offered | {role, *BRINGS.get(role, ())}
        if gained := [name for name in left_out if not unmet(groups[name].needs, more)]:
            additions[role] = gained
    figures = {name: sum(it.startswith(f"{name}.") for it in chip.limits) for name in groups}
    return Reach(figures, left_out, additions)
