"""Where a die goes after trimming."""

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
