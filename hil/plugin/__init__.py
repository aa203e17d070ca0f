"""The fixtures `bench`, `chip` and `measure`, and their options.

This loads into every pytest run of the environment, so it imports nothing until a test asks.
"""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from hil.plugin.common import CONTROLLER, FIXTURE, SESSION, exit_on_bad_input

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.chips import Chip
    from hil.plugin.batch.controller import Controller
    from hil.plugin.session import Session
    from hil.results.measure import Measure

SPOOL = pytest.StashKey[str]()
DEFAULTS = {"hil_mode": "auto", "hil_chip": "injectable"}
UNNAMED = "name `{}` as an argument of the test or its fixture; by look-up, no limit is judged"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("hil", "hardware in the loop").addoption
    add(
        "--hil-bench",
        action="append",
        type=Path,
        metavar="FILE",
        help="bench file or labgrid:TAG=VALUE (else HIL_BENCH, else ./bench.yaml); repeatable",
    )
    add(
        "--hil-mode",
        choices=("auto", "hardware", "model"),
        default=DEFAULTS["hil_mode"],
        help="auto falls back to the model if nothing answers; hardware never does",
    )
    add(
        "--hil-chip", default=DEFAULTS["hil_chip"], metavar="CHIP", help="name, folder or chip file"
    )
    add(
        "--hil-serial",
        action="append",
        default=[],
        metavar="SN",
        help="serial number of the die; repeat it for a batch",
    )
    add("--hil-serials", type=Path, metavar="FILE", help="a batch: one serial number on each line")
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


@pytest.hookimpl(tryfirst=True)  # so that the die comes first in a test's id
def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    given = metafunc.config.option
    if (given.hil_serials or len(given.hil_serial) > 1) and FIXTURE in metafunc.fixturenames:
        labels = [die.label for die in _session(metafunc.config).batch.dies]
        metafunc.parametrize(FIXTURE, range(len(labels)), indirect=True, ids=labels)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if any(FIXTURE in getattr(item, "fixturenames", ()) for item in items):
        _session(config)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node: Any) -> None:
    config = node.config
    if SPOOL not in config.stash:
        config.stash[SPOOL] = spool = tempfile.mkdtemp(prefix="hil-")
        config.add_cleanup(lambda: shutil.rmtree(spool, ignore_errors=True))
    node.workerinput["hil_spool"] = config.stash[SPOOL]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: object) -> object | None:
    """This is due before any test is known, so it goes by whether the rig is set up at all."""
    given = (v for k, v in vars(config.option).items() if k[:4] == "hil_" and v != DEFAULTS.get(k))
    if any(given) or os.environ.get("HIL_BENCH") or Path("bench.yaml").exists():
        return _controller(config).scheduler(log)
    return None


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished(node: Any) -> None:
    if Path(node.config.stash[SPOOL], f"{node.gateway.id}.plan").exists():
        with exit_on_bad_input():
            _controller(node.config).collected(node)


def _session(config: pytest.Config) -> Any:
    if not config.pluginmanager.has_plugin(SESSION):
        from hil.plugin.batch.worker import session_for

        with exit_on_bad_input():
            config.pluginmanager.register(session_for(config), SESSION)
    return config.pluginmanager.get_plugin(SESSION)


def _controller(config: pytest.Config) -> Controller:
    controller: Controller | None = config.pluginmanager.get_plugin(CONTROLLER)
    if controller is None:
        from hil.plugin.batch.controller import Controller

        with exit_on_bad_input():
            controller = Controller(config, Path(config.stash[SPOOL]))
        config.pluginmanager.register(controller, CONTROLLER)
    return controller


@pytest.fixture(scope="session")
def _hil_session(pytestconfig: pytest.Config) -> Session:
    session: Session | None = pytestconfig.pluginmanager.get_plugin(SESSION)
    if session is None:
        pytest.fail(UNNAMED.format("bench`, `chip` or `measure"), pytrace=False)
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
    if not _hil_session.is_ours(request.node):
        pytest.fail(UNNAMED.format("measure"), pytrace=False)
    return _hil_session.measure_for(request.node)
