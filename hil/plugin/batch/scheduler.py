"""Keeps each lane in one of pytest-xdist's workers. A lane is the tests of one bench or die."""

from collections.abc import Mapping
from typing import Any

import pytest
from xdist import scheduler  # type: ignore[import-untyped]

GROUPING = {
    "loadscope": scheduler.LoadScopeScheduling,
    "loadfile": scheduler.LoadFileScheduling,
    "loadgroup": scheduler.LoadGroupScheduling,
}


def lane_scheduler(config: pytest.Config, log: object, lanes: Mapping[str, int]) -> object:
    """`lanes` is by node id, and may be filled later. Other tests are grouped as --dist says."""
    base: Any = GROUPING.get(config.getoption("dist"))

    def lane_of(nodeid: str) -> int | None:
        return lanes.get(nodeid, lanes.get(nodeid.rpartition("@")[0]))  # loadgroup adds @group

    class LaneScheduling(base or scheduler.LoadScopeScheduling):  # type: ignore[misc]
        def _split_scope(self, nodeid: str) -> str:
            if (lane := lane_of(nodeid)) is not None:
                return f"hil lane {lane}"
            return str(super()._split_scope(nodeid)) if base else nodeid

        def remove_node(self, node: object) -> str | None:
            """A dead worker's lane ends with it; xdist would repeat the fatal test elsewhere."""
            for tests in self.assigned_work[node].values():
                if pending := [nodeid for nodeid, done in tests.items() if not done]:
                    dropped = pending[:1] if lane_of(pending[0]) is None else pending
                    tests.update(dict.fromkeys(dropped, True))
                    super().remove_node(node)
                    return str(pending[0])
            super().remove_node(node)
            return None

    return LaneScheduling(config, log)
