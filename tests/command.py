"""Runs `hil` as a user would, in a process of its own."""

import json
import subprocess
import sys


def hil(*arguments, cwd=None, stdin="", timeout=180):
    command = [sys.executable, "-m", "hil", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=cwd, input=stdin, capture_output=True, encoding="utf-8", timeout=timeout
    )
    assert "overstressed" not in done.stderr
    return done


def values(document):
    """Name to value, from the text of a result or of `--json`."""
    return {m["name"]: m["value"] for m in json.loads(document)["measurements"]}
