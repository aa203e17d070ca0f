"""Serial numbers and lot names are text, and keep their spelling."""

from hil.errors import InputError

LONGEST = 120  # bytes; STDF has room for twice that


def checked_serial(text: str, what: str = "serial number") -> str:
    if not text.strip() or not text.isprintable() or len(text.encode()) > LONGEST:
        raise InputError(
            f"{text[:LONGEST]!r} cannot be a {what}; use 1 to {LONGEST} printable characters"
        )
    return text.strip()


def first_few(serials: list[str], most: int = 5, between: str = ", ") -> str:
    """For a message: the first few by name, and a count of the rest."""
    rest = f" and {len(serials) - most} more" if len(serials) > most else ""
    return between.join(serials[:most]) + rest
