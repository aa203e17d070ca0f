"""The reader board, as the host sees it."""

from hil.bench.reader.board import Reader
from hil.bench.reader.port import find_port

__all__ = ["Reader", "find_port"]
