"""Finds a chip by name, folder or chip file."""

import hashlib
import importlib
import importlib.util
import sys
from copy import deepcopy
from importlib import metadata, resources
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

from hil.bench.chip_file import ChipFile, Origin
from hil.bench.schema import suggestion, validated
from hil.chips.base import Chip
from hil.errors import InputError
from hil.files.yaml_file import read_yaml

ENTRY_POINTS = "hil.chips"  # name = package, where the package holds chip.yaml
OWN_FILE = "chip.yaml"
BUILT_IN = Path(str(resources.files("hil.fixtures"))) / "chips"


def names() -> list[str]:
    built_in = sorted(path.stem for path in BUILT_IN.glob("*.yaml"))
    return built_in + sorted(metadata.entry_points(group=ENTRY_POINTS).names)


def load(chip: str) -> ChipFile:
    """Reads a chip file, given a known name, a chip's folder, or a copy of a known chip's file."""
    given = Path(chip)
    if known := _known(chip):
        path, package = known
    elif (given / OWN_FILE).is_file():
        path, package = given / OWN_FILE, _import_folder(given)
    elif given.is_file() and given.name == OWN_FILE and given.with_name("driver.py").exists():
        path, package = given, _import_folder(given.parent)
    elif given.is_file():
        data = read_yaml(given)
        name = str(data.get("chip")) if isinstance(data, dict) else ""
        if not (known := _known(name)):
            raise InputError(
                f"{given}: chip: name the chip it describes; {suggestion(name, names())}"
            )
        path, package = given, known[1]
    else:
        raise InputError(
            f"no chip {chip}; {suggestion(chip, names())} (or give a folder with a {OWN_FILE})"
        )
    data, sha256 = read_yaml(path), hashlib.sha256(path.read_bytes()).hexdigest()
    origin = Origin(path, sha256, _folder(package), package, data)
    return validated(driver(package).File, deepcopy(data), path).found_at(origin)


def driver(package: str) -> type[Chip]:
    """A chip with nothing to configure needs no driver.py."""
    if not importlib.util.find_spec(f"{package}.driver"):
        return Chip
    found = getattr(importlib.import_module(f"{package}.driver"), "Chip", None)
    if not (isinstance(found, type) and issubclass(found, Chip)):
        raise InputError(f"{_folder(package) / 'driver.py'}: define Chip, based on hil.chips.Chip")
    return found


def offered(file: ChipFile, name: str) -> ModuleType | None:
    """The chip's `trim` or `monitor` module. One that reuses another's schema inherits them."""
    schemas = (kind for kind in type(file).__mro__ if issubclass(kind, ChipFile))
    for package in file.origin.package, *(kind.__module__.rpartition(".")[0] for kind in schemas):
        if package and importlib.util.find_spec(f"{package}.{name}"):
            return importlib.import_module(f"{package}.{name}")
    return None


def suite(file: ChipFile, group: str) -> Path:
    path = file.origin.folder / "suite" / f"test_{group.replace('-', '_')}.py"
    if not path.is_file():
        raise InputError(f"{file.origin.path}: groups.{group}: its tests belong in {path}; add it")
    return path


def _known(name: str) -> tuple[Path, str] | None:
    for path in BUILT_IN.glob("*.yaml"):
        if path.stem == name:
            return path, f"hil.chips.{name.replace('-', '_')}"
    for entry in metadata.entry_points(group=ENTRY_POINTS, name=name):
        return _folder(entry.module) / OWN_FILE, entry.module
    return None


def _folder(package: str) -> Path:
    return Path(next(iter(importlib.import_module(package).__path__)))


def _import_folder(folder: Path) -> str:
    """As a package under a name of its own, so that a folder called `signal` shadows nothing."""
    folder = folder.resolve()
    package = f"hil_chip_{hashlib.sha256(bytes(folder)).hexdigest()[:12]}"
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[package] = importlib.util.module_from_spec(spec)
    return package
