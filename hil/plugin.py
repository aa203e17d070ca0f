"""The fixtures `bench`, `chip` and `measure`, and their options.

This loads into every pytest run of the environment, so it imports nothing until a test asks.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.chips import Chip
    from hil.results.measure import Measure
    from hil.session import Session

SESSION = "hil-session"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("hil", "hardware in the loop").addoption
    add("--hil-bench", type=Path, metavar="FILE", help="bench file (HIL_BENCH, or ./bench.yaml)")
    add(
        "--hil-mode",
        choices=("auto", "hardware", "model"),
        default="auto",
        help="auto falls back to the model if nothing answers; hardware never does",
    )
    add("--hil-chip", default="injectable", metavar="CHIP", help="name, folder or chip file")
    add("--hil-serial", metavar="SN", help="serial number of the die")
    add("--hil-seed", type=int, metavar="N", help="model: draw a die and instrument errors")
    add(
        "--hil-set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="model: set a parameter",
    )
    add("--hil-defect", action="append", default=[], metavar="NAME", help="model: plant a defect")
    add("--hil-out", type=Path, metavar="DIR", help="folder for the results")
    add("--hil-replay", type=Path, metavar="DIR", help="take the bench from this run's transcript")
    add("--hil-db", metavar="URL", help="also record the run in this store")


def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    if report.failed and getattr(report, "hil_error", False):
        return "error", "E", "ERROR"
    return None


@pytest.fixture(scope="session")
def _hil_session(pytestconfig: pytest.Config) -> Session:
    session: Session | None = pytestconfig.pluginmanager.get_plugin(SESSION)
    if session is None:
        from hil.errors import InputError
        from hil.session import PytestSession

        try:
            session = PytestSession.from_options(pytestconfig)
        except InputError as error:
            pytest.exit(f"hil: {error}", returncode=2)
        pytestconfig.pluginmanager.register(session, SESSION)
    return session


@pytest.fixture(scope="session")
def bench(_hil_session: Session) -> Bench:
    """Instruments by role, routes, the reader and the clock: real, or else virtual."""
    return _hil_session.rig().bench


@pytest.fixture(scope="session")
def chip(_hil_session: Session) -> Chip:
    """The driver of the chip named by --hil-chip."""
    return _hil_session.rig().chip


@pytest.fixture
def measure(_hil_session: Session, request: pytest.FixtureRequest) -> Measure:
    """measure(name, value) records a number. A failed limit fails the test when it ends."""
    return _hil_session.measure_for(request.node)
