"""Which bench to use, and how to shape the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hil.bench.bench_file import BenchFile, find_bench_file
from hil.bench.chip_file import ChipFile
from hil.errors import InputError
from hil.results.units import parse_number
from hil.rig.claim import Claim, is_pool

MODES = ("auto", "hardware", "model", "rehearse")
NOT_THE_MODEL = "--seed, --set and --defect shape the model; add --mode model, or drop them"
NOTHING_TO_REHEARSE = "--mode rehearse needs one bench file; name it with --bench or HIL_BENCH"


@dataclass(frozen=True)
class BenchOptions:
    """The bench file, the mode, and the seed, settings and defects of the model."""

    bench: Path | None = None
    mode: str = "auto"
    seed: int | None = None
    settings: Mapping[str, float] = field(default_factory=dict)
    defects: Sequence[str] = ()
    claim: Claim | None = None  # of a caller that keeps the bench from one die to the next

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise InputError(f"no mode {self.mode}; choose from {', '.join(MODES)}")
        if self.seed is not None and self.seed < 0:
            raise InputError(f"the seed cannot be {self.seed}; use 0 or more")

    @property
    def virtual(self) -> bool:
        """Whether the mode touches no hardware."""
        return self.mode in ("model", "rehearse")

    @property
    def shapes_model(self) -> bool:
        return self.seed is not None or bool(self.settings or self.defects)


def parse_settings(assignments: Sequence[str]) -> dict[str, float]:
    settings = {}
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        try:
            settings[name.strip()] = value = parse_number(text)
            if not abs(value) < float("inf"):
                raise ValueError
        except ValueError:
            raise InputError(
                f"cannot set {assignment!r}; write NAME=NUMBER, such as ecg.gain_error_db=-1.5"
            ) from None
    return settings


def check_options(chip_file: ChipFile, options: BenchOptions) -> None:
    """Refuses what `open_rig` would, as far as that shows without touching a bench."""
    if (path := find_bench_file(options.bench)) and not is_pool(path):
        BenchFile.read(path)
    elif options.mode == "rehearse":
        raise InputError(NOTHING_TO_REHEARSE)
    if options.mode == "hardware" and options.shapes_model:
        raise InputError(NOT_THE_MODEL)
    if options.settings or options.defects:
        from hil.virtual.bench import VirtualBench

        VirtualBench(chip_file, settings=options.settings, defects=options.defects)
