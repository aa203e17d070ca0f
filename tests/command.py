"""Runs `hil` as a user would."""

import io
import json
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest import mock

from hil.cli.main import main


def hil(*arguments, cwd=".", stdin="", encoding="utf-8"):
    """In this process, which saves a second of imports. An unexpected exception is raised."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2))
    command, typed = ["hil", *map(str, arguments)], io.TextIOWrapper(io.BytesIO(stdin.encode()))
    with (
        chdir(cwd),
        mock.patch.multiple(sys, argv=command, stdin=typed),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as leaving:
            status = leaving.code
    printed = (stream.buffer.getvalue().decode(encoding) for stream in (out, err))
    return _checked(subprocess.CompletedProcess(command, status, *printed))


def hil_process(*arguments, cwd=None, timeout=180):
    """In a process of its own."""
    command = [sys.executable, "-m", "hil", *map(str, arguments)]
    options = {"input": "", "capture_output": True, "encoding": "utf-8", "timeout": timeout}
    return _checked(subprocess.run(command, cwd=cwd, **options))


def _checked(done):
    assert "overstressed" not in done.stderr
    return done


def values(document):
    """Name to value, from the text of a result or of `--json`."""
    return {m["name"]: m["value"] for m in json.loads(document)["measurements"]}
