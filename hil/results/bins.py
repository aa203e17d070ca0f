"""Where a die goes after trimming or screening."""

from enum import StrEnum


class Bin(StrEnum):
    """The bin that a die is sorted into."""

    GOOD = "good"
    NO_CONTACT = "no contact"
    TRIM_RANGE = "out of trim range"
    LIMITS = "out of limits"
    RETEST = "retest"  # the bench could not measure it, so it is still waiting

    @property
    def number(self) -> int:
        """For STDF and for the trays; good is 1."""
        return list(Bin).index(self) + 1

    @property
    def failed(self) -> bool:
        return self not in (Bin.GOOD, Bin.RETEST)


GOLDEN = "golden"  # in place of a bin, for a run of the bench's golden die
BUILT_IN = {each.value: each for each in Bin}


def named(name: str | None) -> str:
    """A `Bin`, unless it is one of a chip file's own."""
    return BUILT_IN.get(str(name), str(name))


def has_failed(name: str | None) -> bool:
    return name not in (Bin.GOOD, Bin.RETEST, GOLDEN, None)
