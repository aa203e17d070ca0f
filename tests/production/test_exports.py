import csv
import json
import statistics
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from pystdf.IO import Parser

from hil.errors import InputError
from hil.production import lot_figures, lot_plots
from hil.production.exports import export_calibrations, export_lot
from hil.results.measurement import Measurement
from hil.results.record import RunRecord
from hil.store import Store
from tests.production.lots import trim, virtual_rig

SERIALS = ["007", "=1+1", "open", "µ9", 'a,"b"']


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("store") / "hil.db") as opened:
        yield opened


@pytest.fixture(scope="module")
def lot(store):
    with virtual_rig(settings={"wiring.open_socket": 3}) as rig:
        return trim(store, rig, SERIALS)


def column(lot, name):
    return [m.value for run in lot.runs for m in run.measurements if m.name == name]


def read_stdf(path):
    records = []

    class Sink:
        def after_send(self, _, data):
            kind, values = data
            records.append((type(kind).__name__.upper(), dict(zip(kind.fieldNames, values))))  # noqa: B905

    with path.open("rb") as file:
        parser = Parser(inp=file)
        parser.addSink(Sink())
        parser.parse()
    by_kind = defaultdict(list)
    for kind, fields in records:
        by_kind[kind].append(fields)
    return [kind for kind, _ in records], by_kind


def test_another_reader_gets_every_value_from_the_stdf(lot, tmp_path):
    export_lot(lot, "stdf", tmp_path / "l.stdf")
    order, found = read_stdf(tmp_path / "l.stdf")
    parts = [kind for run in lot.runs for kind in ["PIR", *["PTR"] * len(run.measurements), "PRR"]]
    assert order == ["FAR", "MIR", *parts, *["HBR"] * 5, *["SBR"] * 5, "PCR", "MRR"]
    assert found["FAR"][0]["STDF_VER"] == 4
    assert (found["MIR"][0]["LOT_ID"], found["MIR"][0]["USER_TXT"][:9]) == ("L", "SIMULATED")

    measured = [(run, m) for run in lot.runs for m in run.measurements]
    for (run, m), ptr in zip(measured, found["PTR"], strict=True):
        assert (ptr["SITE_NUM"], ptr["TEST_TXT"]) == (run.socket, m.name)
        assert (ptr["RESULT"], ptr["UNITS"] or "1") == (np.float32(m.value), m.unit)
        for limit, field, absent in (m.low, "LO_LIMIT", 0x40), (m.high, "HI_LIMIT", 0x80):
            read = None if ptr["OPT_FLAG"] & absent else ptr[field]
            assert read == (limit and np.float32(limit))
    assert len({(ptr["TEST_NUM"], ptr["TEST_TXT"]) for ptr in found["PTR"]}) == 10
    assert [(p["SITE_NUM"], p["PART_ID"], p["HARD_BIN"], p["PART_FLG"]) for p in found["PRR"]] == [
        (1, "007", 1, 0),
        (2, "=1+1", 1, 0),
        (3, "open", 2, 0x08),
        (4, r"\xb59", 1, 0),
        (5, 'a,"b"', 1, 0),
    ]
    for kind in "HS":
        counts = [(b[f"{kind}BIN_CNT"], b[f"{kind}BIN_PF"]) for b in found[f"{kind}BR"]]
        assert counts == [(4, "P"), (1, "F"), (0, "F"), (0, "F"), (0, " ")]


def test_stdf_flags_failures_and_what_was_not_judged(lot, tmp_path):
    tests = tuple(Measurement("x", value, "V", None, -1, 1) for value in (2, -2, None))
    run = replace(lot.runs[0], measurements=tests, bin="retest")
    export_lot(replace(lot, runs=(run,)), "stdf", tmp_path / "l.stdf")
    _, found = read_stdf(tmp_path / "l.stdf")
    flags = [(ptr["TEST_FLG"], ptr["PARM_FLG"]) for ptr in found["PTR"]]
    assert flags == [(0x80, 0xC8), (0x80, 0xD0), (0x42, 0xC0)]
    assert found["PRR"][0]["PART_FLG"] == 0x14


def test_a_failed_export_leaves_the_earlier_file(lot, tmp_path):
    (path := tmp_path / "l.stdf").write_text("earlier")
    with pytest.raises(InputError, match="too long for STDF"):
        export_lot(replace(lot, runs=(replace(lot.runs[0], serial="Ж" * 60),)), "stdf", path)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["earlier"]


def test_csv_keeps_text_as_text(lot, store, tmp_path):
    export_lot(lot, "csv", tmp_path / "l.csv")
    export_calibrations(store.calibrations(), "csv", tmp_path / "c.csv")
    dies, table = (
        list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        for name in ("l.csv", "c.csv")
    )
    assert [die["serial"] for die in dies] == ["'007", "'=1+1", *SERIALS[2:]]
    offsets = {die["serial"]: die["temp.offset (degC)"] for die in dies if die["bin"] == "good"}
    assert list(map(float, offsets.values())) == column(lot, "temp.offset")
    assert {row["serial"]: row["offset_c"] for row in table} == offsets
    assert {row["simulated"] for row in dies + table} == {"true"}


def test_json_has_whole_records(lot, store, tmp_path):
    export_lot(lot, "json", tmp_path / "l.json")
    document = json.loads((tmp_path / "l.json").read_text())
    assert tuple(map(RunRecord.from_json, document["runs"])) == lot.runs
    assert document["bins"] == {"good": 4, "no contact": 1}
    export_calibrations(store.calibrations(), "json", tmp_path / "c.json")
    first = json.loads((tmp_path / "c.json").read_text())["calibrations"][0]
    assert (first["serial"], first["trim_code"]) == ("007", column(lot, "temp.trim_code")[0])


def test_figures_and_plots(lot):
    figures = {m.name: m.value for m in lot_figures(lot)}
    assert figures["lot.yield_low"] < figures["lot.yield"] == 0.8 < figures["lot.yield_high"]
    cold_c = column(lot, "temp.error_27c")
    mean_c, sigma_c = statistics.mean(cold_c), statistics.stdev(cold_c)
    assert figures["temp.inaccuracy_3sigma"] == pytest.approx(abs(mean_c) + 3 * sigma_c)
    assert figures["temp.error_27c.cpk"] == pytest.approx((0.2 - abs(mean_c)) / (3 * sigma_c))
    assert figures["temp.inaccuracy_3sigma_untrimmed"] > 1

    pareto, codes, _, after = lot_plots(lot)
    assert (pareto.series[0].x, pareto.series[0].y) == (["good", "no contact"], [4, 1])
    assert sum(codes.series[0].y) == 4
    assert after.series[1].x[:3] == [27, 39, 47]
    assert after.series[1].y[:2] == pytest.approx([mean_c + 3 * sigma_c, 0])


@pytest.mark.parametrize(("simulated", "mode"), [(True, "D"), (False, "P")])
def test_only_a_real_lot_is_marked_as_production(lot, tmp_path, simulated, mode):
    export_lot(replace(lot, simulated=simulated), "stdf", tmp_path / "l.stdf")
    (mir,) = read_stdf(tmp_path / "l.stdf")[1]["MIR"]
    assert mir["MODE_COD"] == mode
    assert ("simulated" in mir["TSTR_TYP"], bool(mir["USER_TXT"])) == (simulated, simulated)


@pytest.mark.parametrize("kind", ["stdf", "xlsx", "CSV", ""])
def test_an_unknown_format_is_refused(lot, store, tmp_path, kind):
    with pytest.raises(InputError, match="choose from csv, json"):
        export_calibrations(store.calibrations(), kind, tmp_path / "table")
    if kind != "stdf":
        with pytest.raises(InputError, match="choose from stdf, csv, json"):
            export_lot(lot, kind, tmp_path / "table")
    assert not list(tmp_path.iterdir())


def test_stdf_s_counts_times_and_fixed_fields(lot, tmp_path):
    export_lot(lot, "stdf", tmp_path / "l.stdf")
    _, found = read_stdf(tmp_path / "l.stdf")
    assert {r["HEAD_NUM"] for kind in ("PIR", "PTR", "PRR") for r in found[kind]} == {1}
    assert {r["HEAD_NUM"] for kind in ("HBR", "SBR", "PCR") for r in found[kind]} == {255}
    assert {ptr["OPT_FLAG"] & 0x3F for ptr in found["PTR"]} == {0b001110}  # no specification limits
    assert (found["PCR"][0]["PART_CNT"], found["PCR"][0]["GOOD_CNT"]) == (5, 4)
    times_s = [prr["TEST_T"] / 1000 for prr in found["PRR"]]
    assert times_s == pytest.approx([run.bench_seconds for run in lot.runs], abs=1e-3)


@pytest.mark.parametrize(
    ("earlier", "retest"), [([], "N"), (["retest"], "N"), (["no contact"], "Y")]
)
def test_stdf_calls_a_lot_retested_only_if_a_die_had_a_bin_before(lot, tmp_path, earlier, retest):
    superseded = tuple(replace(lot.runs[0], bin=found) for found in earlier)
    export_lot(replace(lot, superseded=superseded), "stdf", tmp_path / "l.stdf")
    assert read_stdf(tmp_path / "l.stdf")[1]["MIR"][0]["RTST_COD"] == retest


def test_stdf_keeps_a_zero_and_the_longest_text(lot, tmp_path):
    zero = Measurement("x" * 255, 0, "V", None, 0, 0)
    run = replace(lot.runs[2], measurements=(zero,))
    export_lot(replace(lot, runs=(run,)), "stdf", tmp_path / "l.stdf")
    _, found = read_stdf(tmp_path / "l.stdf")
    (ptr,) = found["PTR"]
    assert [ptr[key] for key in ("TEST_TXT", "RESULT", "LO_LIMIT", "HI_LIMIT")] == [
        zero.name,
        0,
        0,
        0,
    ]
    assert found["PCR"][0]["GOOD_CNT"] == 0


def test_a_test_has_one_number_in_every_lot(lot, tmp_path):
    def numbers(runs):
        export_lot(replace(lot, runs=runs), "stdf", tmp_path / "l.stdf")
        return {it["TEST_TXT"]: it["TEST_NUM"] for it in read_stdf(tmp_path / "l.stdf")[1]["PTR"]}

    usual = numbers(lot.runs)
    fewer = numbers((replace(lot.runs[0], measurements=lot.runs[0].measurements[:2:-1]),))
    assert fewer.items() < usual.items()
    assert usual["temp.offset"] == 686405498  # and in every release
    cases = tuple(Measurement("x", 1, "V", conditions={"gain": n}) for n in (1, 2))
    assert len(set(numbers((replace(lot.runs[0], measurements=cases),)).values())) == 2
    twins = tuple(Measurement(name, 1, "V") for name in ("plumless", "buckeroo"))  # of one CRC
    with pytest.raises(InputError, match="would share a test number"):
        numbers((replace(lot.runs[0], measurements=twins),))
