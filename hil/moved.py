"""Keeps the modules of earlier releases importable after they have moved."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "hil.analysis.adc_record": "hil.analysis.adc.record",
    "hil.analysis.adc_words": "hil.analysis.adc.words",
    "hil.production.bins": "hil.results.bins",
    "hil.replay": "hil.run.replay",
    "hil.report.lot_page": "hil.production.page",
    "hil.report.stored": "hil.run.stored",
    "hil.results.folder": "hil.run.folder",
    "hil.virtual.radio_field": "hil.virtual.radio.field",
}


class MovedModules:
    """An import finder and loader. The old name gives the very module that the new name gives."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do, since it is replaced at once."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
