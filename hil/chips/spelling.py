"""Holds the routes and pads of a chip file against the names in the chip's code, unrun."""

import ast
import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from hil.bench.check import Finding, Result
from hil.bench.chip_file import ChipFile

# The methods of a bench and of a path whose first argument is a route's or a pad's name.
TAKE_ROUTE = ("route",)
TAKE_PAD = ("sine", "dc", "play", "capture", "drive", "probe", "drive_accuracy", "probe_accuracy")


@dataclass
class _Code:
    strings: set[str] = field(default_factory=set)
    patterns: set[str] = field(default_factory=set)  # of the names that f-strings make
    routes: dict[str, str] = field(default_factory=dict)  # each with where it is asked for
    pads: dict[str, str] = field(default_factory=dict)

    def names(self, name: str) -> bool:
        return name in self.strings or any(re.fullmatch(each, name) for each in self.patterns)


def misspellings(chip: ChipFile) -> Iterator[Finding]:
    """A name that is missing is a fault if there is one close to it, and else a warning."""
    code, routes = _read(chip), chip.routes
    signals = {
        f"routes.{name}.{side}.{pad}": pad
        for name, route in routes.items()
        for side in ("drives", "probes")
        for pad in getattr(route, side)
    }
    named = {f"routes.{name}": name for name in routes} | signals
    # The chip's own sections may name routes too.
    own_keys = re.findall(r"[\w-]+", str(chip.model_dump(exclude=set(ChipFile.model_fields))))
    explained = set()
    for key, name in named.items():
        if (
            not code.names(name)
            and name not in own_keys
            and (meant := _close(name, code.strings, named, key))
        ):
            explained.add(meant)
            yield _finding("fault", f"{key}: the chip's code never names it; did you mean {meant}?")

    for kind, asked, known in (
        ("route", code.routes, set(routes)),
        ("pad", code.pads, set(signals.values())),
    ):
        for name in sorted(asked.keys() - known - explained):
            meant = _nearest(name, known)
            text = f"{asked[name]} asks for the {kind} {name}, which the file does not have"
            yield (
                _finding("fault", f"{text}; it has {meant}") if meant else _finding("warning", text)
            )

    wired = {pad for r in routes.values() for pad in (r.smu, r.vna, r.dmm) if pad}
    for pad in sorted(chip.ratings.pads.keys() - wired - set(signals.values())):
        unrated = (wired | set(signals.values())) - chip.ratings.pads.keys()
        if meant := _nearest(pad, unrated):
            yield _finding("fault", f"ratings.pads.{pad}: no route has it, but one has {meant}")
    for name, route in routes.items():
        if route.smu and route.smu not in chip.ratings.pads:
            meant = _nearest(route.smu, chip.ratings.pads.keys() & wired)
            text = f"routes.{name}.smu: {route.smu} is not under ratings.pads"
            if meant:
                yield _finding("fault", f"{text}; did you mean {meant}?")


def _close(name: str, strings: set[str], named: dict[str, str], key: str) -> str | None:
    """Not a name that stands beside it, as `sense2` does beside `sense`."""
    section = key.rpartition(".")[0]
    siblings = {it for other, it in named.items() if other.rpartition(".")[0] == section}
    return _nearest(name, strings - siblings)


def _nearest(name: str, known: Iterable[str]) -> str | None:
    by_case = {each.lower(): each for each in sorted(known)}
    close = difflib.get_close_matches(name.lower(), by_case, n=1, cutoff=0.65)
    return by_case[close[0]] if close else None


def _finding(result: Result, text: str) -> Finding:
    return Finding("chip file", result, text)


def _read(chip: ChipFile) -> _Code:
    code, folder = _Code(), chip.origin.folder
    own = [*folder.glob("*.py"), *folder.glob("[!.]*/*.py")]
    for path in sorted(own):
        with suppress(SyntaxError, ValueError, OSError):  # pytest reports it when it is imported
            for node in ast.walk(ast.parse(path.read_bytes())):
                match node:
                    case ast.Constant(str(text)):
                        code.strings.add(text)
                    case ast.JoinedStr([ast.Constant(str(start)), *_]):
                        code.patterns.add(f"{re.escape(start)}.+")
                    case ast.Call(ast.Attribute(ast.Attribute(attr="reader") | ast.Name("reader"))):
                        pass  # it drives plain pins, which are no pads
                    case ast.Call(ast.Attribute(attr=call), [ast.Constant(str(name)), *_]):
                        where = f"{path.relative_to(folder).as_posix()}:{node.lineno}"
                        if call in TAKE_ROUTE + TAKE_PAD:
                            (code.routes if call in TAKE_ROUTE else code.pads).setdefault(
                                name, where
                            )
    return code
