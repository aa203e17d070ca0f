"""What all pages share. A page is one file, with no script and nothing to fetch."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache

import jinja2
from markupsafe import Markup

from hil import __version__
from hil.bench.chip_file import ChipFile
from hil.bench.sweep import words_of
from hil.results import units
from hil.results.budget import doubt
from hil.results.measurement import Measurement
from hil.results.plot import Plot
from hil.results.record import Provenance
from hil.results.words import Words


@dataclass(frozen=True)
class Drawing:
    plot: Plot
    picture: Markup | None
    fault: str | None = None


def as_words(chip: str, given: ChipFile | Words | None) -> Words:
    return words_of(given) if isinstance(given, ChipFile) else given or Words(chip)


def drawn(
    plots: Sequence[Plot], measurements: Sequence[Measurement], simulated: bool, first: int = 1
) -> list[Drawing]:
    """A plot that cannot be drawn leaves a note in its place, and costs no other."""
    drawings = []
    for number, plot in enumerate(plots, first):
        from hil.report.figure import svg

        try:
            # Two tests may give their plots one name, and a page's ids must differ.
            picture = svg(replace(plot, name=f"f{number}"), measurements, simulated=simulated)
            drawings.append(Drawing(plot, Markup(picture)))
        except Exception as error:
            drawings.append(Drawing(plot, None, str(error) or repr(error)))
    return drawings


def render(template: str, **context: object) -> str:
    """From hil/report/templates. Every value is escaped."""
    page = _environment().get_template(template).render(context)
    # A path or login that is not valid text would make the page unwritable.
    return page.encode(errors="replace").decode()


def provenance_rows(provenances: Iterable[Provenance]) -> dict[str, list[str]]:
    """By heading, each different value: a lot may have been on several benches."""
    rows: dict[str, dict[str, None]] = {}
    for p in provenances:
        instruments = {
            f"Instrument: {role}": ", ".join(
                text if key in ("maker", "model") else f"{key} {text}"
                for key, text in said.items()
                if text
            )
            for role, said in p.instruments.items()
        }
        fields = {
            "Operator": p.operator,
            "Station": p.station,
            "Software": f"pytest-hil {p.software}",
            "Reader firmware": p.firmware,
            "MicroPython": p.micropython,
            "Chip file, SHA-256": p.chip_sha256,
            "Bench file": p.bench,
            "Bench file, SHA-256": p.bench_sha256,
            "Fixture": p.fixture,
            "Fixture calibration": p.calibration,
            "Replay of": p.replay_of,
            "Model: seed": None if p.seed is None else str(p.seed),
            "Model: settings": ", ".join(f"{name} = {value}" for name, value in p.settings.items()),
            "Model: defects": ", ".join(p.defects),
        }
        for heading, text in (fields | instruments).items():
            if text:
                rows.setdefault(heading, {})[text] = None
    return {heading: list(texts) for heading, texts in rows.items()}


def _margin(m: Measurement) -> str:
    """To three digits: it is there to be glanced at."""
    return "" if m.margin is None else units.quantity(float(f"{m.margin:.3g}"), m.unit)


def _moment(when: datetime) -> str:
    return f"{when.astimezone(UTC):%Y-%m-%d %H:%M} UTC"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hil.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with suppress(OSError, RuntimeError):  # without a safe temporary folder, it compiles each time
        environment.bytecode_cache = jinja2.FileSystemBytecodeCache(pattern=f"hil-{__version__}-%s")
    environment.globals.update(
        quantity=units.quantity,
        limits=units.limits,
        duration=units.duration,
        margin=_margin,
        rounded=units.rounded,
        doubt=doubt,
        moment=_moment,
    )
    return environment
