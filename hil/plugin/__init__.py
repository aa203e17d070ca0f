"""The pytest plugin: its options, and the hooks that start a session once a test needs the rig.

This loads into every pytest run of the environment, so it imports little until a test asks.
"""

from __future__ import annotations

import gc
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from hil.plugin.common import CONTROLLER, FIXTURE, SESSION, SWEEPS, exit_on_bad_input, is_batch
from hil.plugin.fixtures import Fixtures
from hil.plugin.restart import Restart

if TYPE_CHECKING:
    from hil.plugin.batch.controller import Controller

SPOOL = pytest.StashKey[str]()
DEFAULTS = {"hil_mode": "auto", "hil_chip": "injectable"}


def _whole_number(text: str) -> int:
    from hil.results.units import parse_whole

    return parse_whole(text)


def pytest_addoption(parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager) -> None:
    # Here and not in pytest_configure, so that a plugin that loads later can override a fixture.
    pluginmanager.register(Fixtures(pluginmanager), "hil-fixtures")
    pluginmanager.register(Restart(), "hil-restart")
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
        choices=("auto", "hardware", "model", "rehearse"),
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
    add(
        "--hil-serials",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a batch: one serial number on each line",
    )
    add(
        "--hil-at",
        action="append",
        default=[],
        metavar="NAME=V1,V2",
        help="repeat the tests at these levels of temperature, supply or another condition",
    )
    add("--hil-plan", metavar="NAME", help="sweep as this plan in the chip file says")
    add("--hil-resume", action="store_true", help="skip the tests that --hil-out has results of")
    add(
        "--hil-seed",
        type=_whole_number,
        metavar="N",
        help="model: draw a die and instrument errors",
    )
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


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", f"{SWEEPS}(*names): the test varies these conditions itself; --hil-at does not"
    )


def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    if report.failed and getattr(report, "hil_error", False):
        return "error", "E", "ERROR"
    return None


@pytest.hookimpl(tryfirst=True)  # so that the die comes first in a test's id
def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if is_batch(metafunc.config.option) and FIXTURE in metafunc.fixturenames:
        batch = _session(metafunc.config).batch
        due = {
            index: die.label
            for index, die in enumerate(batch.dies)
            if batch.held(die, metafunc.definition) is not None
        }
        metafunc.parametrize(FIXTURE, list(due), indirect=True, ids=list(due.values()))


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
        with exit_on_bad_input(), _loading():
            config.pluginmanager.register(_new_session(config), SESSION)
    return config.pluginmanager.get_plugin(SESSION)


def _new_session(config: pytest.Config) -> object:
    if given := getattr(config, "workerinput", None):
        from hil.plugin.batch.worker import WorkerSession

        return WorkerSession(config, given)
    from hil.plugin.batch.session import BatchSession

    return BatchSession(config)


@contextmanager
def _loading() -> Iterator[None]:
    """Keeps what the rig imports out of garbage collection, as it lives as long as the process.

    Python would search it again and again during the tests, and pytest ten times more at its end.
    """
    if "hil.plugin.batch" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()


def _controller(config: pytest.Config) -> Controller:
    controller: Controller | None = config.pluginmanager.get_plugin(CONTROLLER)
    if controller is None:
        from hil.plugin.batch.controller import Controller

        with exit_on_bad_input():
            controller = Controller(config, Path(config.stash[SPOOL]))
        config.pluginmanager.register(controller, CONTROLLER)
    return controller
