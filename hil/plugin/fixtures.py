"""The fixtures `bench`, `chip` and `measure`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pytest

from hil.plugin.common import SESSION

if TYPE_CHECKING:
    from hil.bench.bench import Bench
    from hil.chips import Chip
    from hil.plugin.session import Session
    from hil.results.measure import Measure

UNNAMED = "name `{}` as an argument of the test or its fixture; by look-up, no limit is judged"


class Fixtures:
    """They use neither `request` nor `pytestconfig`, which pytest builds anew for every test."""

    def __init__(self, plugins: pytest.PytestPluginManager) -> None:
        self._plugins = plugins

    @pytest.fixture(scope="session")
    def _hil_session(self) -> Session:
        session: Session | None = self._plugins.get_plugin(SESSION)
        if session is None:
            pytest.fail(UNNAMED.format("bench`, `chip` or `measure"), pytrace=False)
        return session

    @pytest.fixture(scope="session")
    def bench(self, _hil_session: Session) -> Bench:
        """Instruments by role, routes, the reader and the clock: real, or else virtual."""
        return _hil_session.rig().bench

    @pytest.fixture(scope="session")
    def chip(self, _hil_session: Session) -> Chip:
        """The driver of the chip named by --hil-chip."""
        return _hil_session.rig().chip

    @pytest.fixture
    def measure(self, _hil_session: Session) -> Measure:
        """measure(name, value) records a number. A failed limit fails the test when it ends."""
        if _hil_session.test is None:
            pytest.fail(UNNAMED.format("measure"), pytrace=False)
        return _hil_session.test.measure
