"""A lot as STDF V4: one part for each die, with its socket as the site."""

import zlib
from collections.abc import Iterator
from typing import Any

from Semi_ATE import STDF

from hil.errors import InputError
from hil.production.lot import Lot
from hil.results.bins import Bin, has_failed
from hil.results.measurement import Measurement, Verdict, labelled
from hil.results.record import RunRecord

HEAD, ALL_SITES = 1, 255
LONGEST_TEXT = 255
MOST_TEST_NUMBER = 999_999_999  # nine digits, which a signed integer holds too
# TEST_FLG
RESULT_INVALID, NOT_JUDGED, TEST_FAILED = 1 << 1, 1 << 6, 1 << 7
# PARM_FLG
ABOVE_HIGH, BELOW_LOW, LIMITS_INCLUSIVE = 1 << 3, 1 << 4, 1 << 6 | 1 << 7
# OPT_FLAG; bit 1 is reserved and must be set
NO_SPECIFICATION, NO_LOW, NO_HIGH = 1 << 1 | 1 << 2 | 1 << 3, 1 << 6, 1 << 7
# PART_FLG
ENDED_ABNORMALLY, PART_FAILED, PART_NOT_JUDGED = 1 << 2, 1 << 3, 1 << 4


def stdf_records(lot: Lot) -> Iterator[bytes]:
    first = min(lot.runs, key=lambda run: run.started)
    started_s = int(first.started.timestamp())
    yield _record("FAR", CPU_TYPE=2, STDF_VER=4)  # 2 is little-endian
    yield _record(
        "MIR",
        SETUP_T=started_s,
        START_T=started_s,
        STAT_NUM=1,
        MODE_COD="D" if lot.simulated else "P",  # development or production
        RTST_COD="Y" if lot.retests else "N",
        LOT_ID=lot.name,
        PART_TYP=lot.chip,
        NODE_NAM=first.provenance.station,
        TSTR_TYP="pytest-hil" + " (simulated)" * lot.simulated,
        JOB_NAM=lot.job,
        JOB_REV=first.provenance.chip_sha256,
        OPER_NAM=first.provenance.operator,
        EXEC_TYP="pytest-hil",
        EXEC_VER=first.provenance.software,
        USER_TXT="SIMULATED: from a model, not from silicon" * lot.simulated,
    )
    names: dict[int, str] = {}
    numbers = lot.bin_numbers
    for run in lot.runs:
        yield _record("PIR", HEAD_NUM=HEAD, SITE_NUM=run.socket)
        for measurement in run.measurements:
            number = test_number(name := labelled(measurement))
            if (other := names.setdefault(number, name)) != name:
                raise InputError(f"{name} and {other} would share a test number; rename one")
            yield _test(number, run, measurement)
        yield _part(run, numbers[str(run.bin)])
    bins, whole = lot.bins, {"HEAD_NUM": ALL_SITES, "SITE_NUM": 0}
    for kind in "HS":
        for found, number in numbers.items():
            judgement = "F" if has_failed(found) else "P" if found == Bin.GOOD else " "
            fields = {"NUM": number, "CNT": bins.get(found, 0), "PF": judgement, "NAM": found}
            yield _record(f"{kind}BR", **whole, **{f"{kind}BIN_{k}": v for k, v in fields.items()})
    yield _record(
        "PCR",
        **whole,
        PART_CNT=len(lot.runs),
        RTST_CNT=len(lot.retests),
        GOOD_CNT=bins.get(Bin.GOOD, 0),
    )
    yield _record("MRR", FINISH_T=int(max(run.started for run in lot.runs).timestamp()))


def test_number(name: str) -> int:
    """From the name alone, so that it is the same in every lot, store and release."""
    return zlib.crc32(name.encode()) % MOST_TEST_NUMBER + 1


def _test(number: int, run: RunRecord, m: Measurement) -> bytes:
    value, failed = float(m.value or 0), m.verdict == Verdict.FAIL
    side = ABOVE_HIGH if m.high is not None and value > m.high else BELOW_LOW
    return _record(
        "PTR",
        TEST_NUM=number,
        HEAD_NUM=HEAD,
        SITE_NUM=run.socket,
        TEST_FLG=RESULT_INVALID | NOT_JUDGED
        if m.verdict == Verdict.ERROR
        else TEST_FAILED * failed,
        PARM_FLG=LIMITS_INCLUSIVE | side * failed,
        RESULT=value,
        TEST_TXT=labelled(m),
        OPT_FLAG=NO_SPECIFICATION | NO_LOW * (m.low is None) | NO_HIGH * (m.high is None),
        LO_LIMIT=float(m.low or 0),
        HI_LIMIT=float(m.high or 0),
        UNITS="" if m.unit == "1" else m.unit,
    )


def _part(run: RunRecord, number: int) -> bytes:
    unjudged = ENDED_ABNORMALLY | PART_NOT_JUDGED
    return _record(
        "PRR",
        HEAD_NUM=HEAD,
        SITE_NUM=run.socket,
        PART_FLG=unjudged if run.bin == Bin.RETEST else PART_FAILED * has_failed(run.bin),
        NUM_TEST=len(run.measurements),
        HARD_BIN=number,
        SOFT_BIN=number,
        TEST_T=round(1000 * run.bench_seconds),
        PART_ID=run.serial,
    )


def _record(kind: str, **fields: Any) -> bytes:
    record = getattr(STDF, kind)(endian="<")
    for name, value in fields.items():
        record.set_value(name, _ascii(value) if isinstance(value, str) else value)
    packed: bytes = record.__repr__()  # the library's way to pack; repr() would refuse bytes
    return packed


def _ascii(text: str) -> str:
    """STDF has no other characters, so they are spelt as Python escapes."""
    spelt = text.encode("ascii", "backslashreplace").decode()
    if len(spelt) > LONGEST_TEXT:
        raise InputError(f"{text} is too long for STDF once spelt in ASCII; export CSV or JSON")
    return spelt
