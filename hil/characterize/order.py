"""What a campaign was asked to do. A resumed one must be asked the same, or nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from hil.bench.chip_file import ChipFile
from hil.characterize.suite import chosen_groups
from hil.errors import InputError
from hil.results.serials import checked_serial, first_few
from hil.run import RunOptions, folder, resume
from hil.run.campaign_folder import PLAN, Plan

DIFFERENCES = {
    "chip": "for another chip",
    "chip_sha256": "with another chip file",
    "serials": "with other dies",
    "at": "with other conditions",
    "groups": "with other groups",
    "seed": "with another --seed",
    "settings": "with another --set",
    "defects": "with another --defect",
}


@dataclass(frozen=True)
class Order:
    chip: str
    chip_sha256: str
    serials: list[str]
    at: dict[str, list[int | float]]
    groups: list[str]
    seed: int | None = None
    settings: dict[str, float] = field(default_factory=dict)
    defects: list[str] = field(default_factory=list)

    def on(self, simulated: bool) -> dict[str, Any]:
        """As the campaign's plan keeps it."""
        return asdict(self) | {"simulated": simulated}

    def resumed(self, options: RunOptions) -> tuple["Order", RunOptions]:
        """With what was left unsaid taken from the campaign. Without one, it starts anew."""
        root = options.out or self.latest()
        if root is None:
            raise InputError(
                f"{folder.DEFAULT_PARENT} has no such campaign to resume; name it with --out"
            )
        if not (plan := Plan.read(root)):
            return self, options
        then = _stated(root, plan)
        if how := self._difference(then):
            raise resume.refusal(root, how)
        bench = replace(options.bench, seed=then.seed, settings=then.settings, defects=then.defects)
        if bench.mode == "auto" and not plan.order.get("simulated"):
            bench = replace(bench, mode="hardware")  # the model must not finish it
        return then, replace(options, out=root, bench=bench)

    def latest(self) -> Path | None:
        """Among the folders that were given a name by the rig, the newest that this fits."""
        for path in sorted(folder.DEFAULT_PARENT.glob(f"*/{PLAN}"), reverse=True):
            plan = Plan.read(path.parent)
            if plan and plan.order and not self._difference(_stated(path.parent, plan)):
                return path.parent
        return None

    def _difference(self, then: "Order") -> str | None:
        for key, how in DIFFERENCES.items():
            if (asked := getattr(self, key)) not in (None, [], {}) and asked != getattr(then, key):
                return how
        return None


def order_of(
    file: ChipFile, options: RunOptions, serials: Sequence[str], at: Mapping[str, Sequence[float]]
) -> Order:
    dies = [checked_serial(it) for it in serials or filter(None, [options.serial])]
    if twice := [serial for serial, count in Counter(dies).items() if count > 1]:
        raise InputError(f"duplicate serial number {first_few(twice)}; name each die once")
    bench = options.bench
    return Order(
        file.chip,
        file.origin.sha256,
        dies,
        {name: list(levels) for name, levels in at.items()},
        chosen_groups(file, options.groups) if options.groups else [],
        bench.seed,
        dict(bench.settings),
        list(bench.defects),
    )


def to_resume(file: ChipFile, options: RunOptions) -> Path:
    """The newest campaign or unfinished run of this chip and die, for want of --out."""
    found = [order_of(file, options, (), {}).latest()]
    for path in folder.DEFAULT_PARENT.glob(f"*/{folder.JOURNAL}"):
        earlier = resume.earlier_run(path.parent, arrays=False)
        if earlier and (earlier.record.chip, earlier.record.serial) == (file.chip, options.serial):
            found.append(path.parent)
    if not any(found):
        raise InputError(
            f"{folder.DEFAULT_PARENT} has no such run of {file.chip} to resume; "
            "name its folder with --out"
        )
    return max(filter(None, found))


def _stated(root: Path, plan: Plan) -> Order:
    if not plan.order:
        raise InputError(f"pytest started {root}; continue it with pytest and --hil-resume")
    with folder.damaged(root / PLAN, "the plan of a campaign"):
        return TypeAdapter(Order).validate_python(plan.order)
