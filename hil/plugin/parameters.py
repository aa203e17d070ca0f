"""The conditions of a test: its own parameters, and those of a sweep that reach it."""

import math
from collections.abc import Iterable
from enum import Enum
from numbers import Integral, Real

import numpy as np
import pytest

from hil.bench.chip_file import ChipFile
from hil.bench.sweep import reaching
from hil.plugin.common import FIXTURE, SWEEPS
from hil.results.conditions import Conditions, Level

LONGEST = 80


def parameters_of(item: pytest.Item) -> Conditions:
    if not (case := getattr(item, "callspec", None)):
        return {}
    return {
        name: _level(value, f"{name}{case.indices[name]}")
        for name, value in case.params.items()
        if name != FIXTURE
    }


def reaching_test(file: ChipFile, test: pytest.Item, names: Iterable[str]) -> set[str]:
    """Those of a sweep's conditions that a test is repeated over.

    A test sweeps one itself if it has a parameter or a fixture of that name, or the mark says so.
    """
    own = {name for mark in test.iter_markers(SWEEPS) for name in mark.args}
    names = set(names) - own - set(getattr(test, "fixturenames", ()))
    if names and test.path.parent.resolve() == (file.origin.folder / "suite").resolve():
        for group in file.groups:
            if test.path.stem == f"test_{group.replace('-', '_')}":
                return reaching(file, group, names)
    return names


def _level(value: object, otherwise: str) -> Level:
    """It must be the same in every run, so an object is named by its place, as pytest does."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    text = value if isinstance(value, str) else getattr(value, "__name__", None) or repr(value)
    unsteady = " at 0x" in text or isinstance(value, set | frozenset)
    return otherwise if unsteady or len(text) > LONGEST or not text.isprintable() else text
