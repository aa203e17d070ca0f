"""Users' YAML, read as they meant it: the plain scalars of YAML 1.2, within limits."""

import re
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import yaml

from hil.errors import InputError
from hil.files.text import FilePath, read_text

LIMIT_BYTES = 1 << 20
LIMIT_DEPTH = 50
LIMIT_VALUES = 100_000  # with every alias written out

TAG = "tag:yaml.org,2002:"
WHOLE = r"(?:0|[1-9][0-9]{0,99}(?:_[0-9]{3}){0,9})"  # 007 is a name, not a number
SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": rf"[-+]?(?:{WHOLE}|0x[0-9a-fA-F]{{1,64}}|0b[01][01_]{{0,255}})",
    "float": rf"[-+]?(?:(?:{WHOLE}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.(?:inf|Inf|INF))",
    "timestamp": r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+]\d\d:\d\d)?)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(TAG + kind, re.compile(rf"(?:{form})\Z")) for kind, form in SCALARS.items()]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._open: list[str | None] = []  # anchors of the nodes being read
        self._values = 0
        self._deepest = 0
        self._extents: dict[str, tuple[int, int]] = {}  # values and depth under each anchor

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        alias = isinstance(event, yaml.AliasEvent)
        if alias and event.anchor in self._open:
            raise _problem(f"*{event.anchor} contains itself", event.start_mark)
        values, depth = self._extents.get(event.anchor, (1, 1)) if alias else (1, 1)
        values_before, deepest_before = self._values, self._deepest
        self._values += values
        self._deepest = len(self._open) + depth
        if self._values > LIMIT_VALUES:
            raise _problem(f"over {LIMIT_VALUES:,} values, counting aliases", event.start_mark)
        if self._deepest > LIMIT_DEPTH:
            raise _problem(f"nested more than {LIMIT_DEPTH} deep", event.start_mark)
        self._open.append(event.anchor)
        node = super().compose_node(parent, index)
        self._open.pop()
        if not alias and event.anchor:
            extent = self._values - values_before, self._deepest - len(self._open)
            self._extents[event.anchor] = extent
        if not alias and isinstance(node, yaml.MappingNode):
            self._check_keys(node)
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _check_keys(self, node: yaml.MappingNode) -> None:
        lines: dict[Hashable, int] = {}
        for key_node, _ in node.value:
            if isinstance(key_node, yaml.ScalarNode) and key_node.tag != TAG + "merge":
                key = self.construct_object(key_node)
                if key in lines:
                    raise _problem(
                        f"the key {key_node.value!r} is already on line {lines[key]}; remove one",
                        key_node.start_mark,
                    )
                lines[key] = key_node.start_mark.line + 1

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError):  # 2025-02-30, or `!!int x`
            problem = f"{node.value!r} is not a valid {node.tag.removeprefix(TAG)}"
            raise _problem(f"{problem}; correct it, or put it in quotes", node.start_mark) from None


if yaml.__with_libyaml__:

    class _QuickLoader(_Loader):
        """Takes its events from libyaml, which is much quicker but explains mistakes less well."""

        def __init__(self, text: str) -> None:
            super().__init__("")
            parser: Any = yaml.CSafeLoader(text)
            for name in "check_event", "peek_event", "get_event":
                setattr(self, name, getattr(parser, name))


def _problem(text: str, mark: yaml.Mark) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=mark)


def read_yaml(path: FilePath) -> object:
    """None for an empty file."""
    # Text pasted from a web page has no-break spaces, and editors leave tabs at the ends of lines.
    lines = read_text(path, LIMIT_BYTES).replace("\xa0", " ").split("\n")
    text = "\n".join(line.rstrip(" \t") for line in lines)
    if yaml.__with_libyaml__:
        with suppress(yaml.YAMLError):
            return yaml.load(text, _QuickLoader)
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = str(error.problem)
        if "'\\t'" in problem:
            problem = "YAML allows no tab here; use spaces"
        elif "escape" in problem:
            problem = "a backslash in double quotes starts an escape; use single quotes"
        elif error.context and error.context_mark:
            problem += f" ({error.context} on line {error.context_mark.line + 1})"
        raise InputError(f"{path}, line {line}: {problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: a control character; remove it") from None
