"""The readable log of a run: in its folder, and with -v on the terminal."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path

from hil.errors import log
from hil.results.measure import Measure
from hil.results.record import Outcome, Provenance
from hil.results.units import duration


class _Quiet(logging.StreamHandler):  # type: ignore[type-arg]
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk shows when the results are written, and not for each line."""


class _Terminal(_Quiet):
    """On standard error, as it is when this is made."""


@contextmanager
def logged_to(path: Path) -> Iterator[None]:
    """Adds to the file. A run goes on without a log that cannot be written."""
    try:
        file = path.open("a", encoding="utf-8", errors="replace")
    except OSError:
        yield
        return
    try:
        with _handled(_Quiet(file), "%Y-%m-%d %H:%M:%S"):
            yield
    finally:
        with suppress(OSError):
            file.close()


def shown(verbose: bool = True) -> AbstractContextManager[None]:
    if not verbose:
        return nullcontext()
    return _handled(_Terminal(), "%H:%M:%S")


def is_shown() -> bool:
    return any(isinstance(handler, _Terminal) for handler in log.handlers)


def log_bench(notice: str, provenance: Provenance) -> None:
    lines = (
        f"{role}: {said['maker']} {said['model']}, serial {said['serial']}"
        for role, said in provenance.instruments.items()
    )
    log.info("%s", "\n    ".join([notice, *lines]))


def log_test(outcome: Outcome, measure: Measure) -> None:
    lines = [*map(str, measure.measurements), *(outcome.message or "").splitlines()]
    ending = f"{outcome.name}: {outcome.verdict}, after {duration(outcome.bench_seconds)}"
    log.info("%s", "\n    ".join([ending, *lines]))


@contextmanager
def _handled(handler: logging.Handler, moment: str) -> Iterator[None]:
    handler.setFormatter(logging.Formatter("%(asctime)s  %(message)s", moment))
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
