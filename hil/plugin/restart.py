"""Keeps the value of an option such as `--hil-bench FILE` from moving pytest's rootdir.

pytest looks for its settings before it loads any plugin, so it takes that file for a test, and
looks beside it. It then misses the project's `addopts` and conftest.py. As `--hil-bench=FILE` the
option is one word and does no harm, so pytest is started again with it in that form.
"""

import os
import shlex
from collections.abc import Sequence

import pytest

ADDOPTS = "PYTEST_ADDOPTS"
FLAGS = ("--hil-resume",)  # which take no value


class Restart:
    _arguments: list[str] | None = None
    _addopts = ""

    @pytest.hookimpl(tryfirst=True)
    def pytest_load_initial_conftests(self, early_config: pytest.Config, args: list[str]) -> None:
        given = [str(each) for each in early_config.invocation_params.args]
        added = shlex.split(os.environ.get(ADDOPTS, ""))
        if (_joined(given), _joined(added)) != (given, added):
            self._arguments, self._addopts = _joined(given), shlex.join(_joined(added))
            early_config.known_args_namespace.noconftest = True
            args.clear()  # some may be options of a conftest.py that was missed

    @pytest.hookimpl(tryfirst=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> int | None:
        if self._arguments is None:
            return None
        if capture := config.pluginmanager.getplugin("capturemanager"):
            capture.stop_global_capturing()
        before = os.environ.get(ADDOPTS)
        try:
            if before:
                os.environ[ADDOPTS] = self._addopts
            return pytest.main(self._arguments, config.invocation_params.plugins)
        finally:
            if before:
                os.environ[ADDOPTS] = before


def _joined(arguments: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for each in arguments:
        last = joined[-1] if joined else ""
        is_value = last.startswith("--hil-") and "=" not in last and last not in FLAGS
        if is_value and os.path.exists(each):  # noqa: PTH110 (it may be too long for a path)
            joined[-1] += f"={each}"
        else:
            joined.append(each)
    return joined
