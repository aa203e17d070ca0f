"""A run as JUnit XML. A bench error is an `error` there too, never a `failure`."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hil.results.conditions import spelt
from hil.results.measurement import Measurement, Verdict
from hil.results.record import RunRecord
from hil.results.units import quantity

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
TAGS = {Verdict.FAIL: "failure", Verdict.ERROR: "error"}


def junit_xml(record: RunRecord) -> str:
    verdicts = [test.verdict for test in record.tests]
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=record.chip + " (simulated)" * record.simulated,
        tests=str(len(verdicts) + len(record.left_out)),
        failures=str(verdicts.count(Verdict.FAIL)),
        errors=str(verdicts.count(Verdict.ERROR)),
        skipped=str(len(record.left_out)),
        time=f"{record.bench_seconds:.3f}",
        timestamp=record.started.isoformat(),
    )
    _properties(
        suite, [("simulated", str(record.simulated).lower()), ("serial", record.serial or "")]
    )
    # A name can be measured by several tests, so hand the measurements out in order.
    waiting: dict[str, list[str]] = {}
    for m in reversed(record.measurements):
        waiting.setdefault(m.name, []).append(described(m))
    for test in record.tests:
        classname = f"{record.chip}.{test.group}"
        case = SubElement(
            suite, "testcase", classname=classname, name=test.name, time=f"{test.bench_seconds:.3f}"
        )
        _properties(case, [(name, waiting[name].pop()) for name in test.measurements])
        if test.verdict in TAGS:
            SubElement(case, TAGS[test.verdict], message=test.message or "").text = test.message
    for group, reason in record.left_out.items():
        case = SubElement(suite, "testcase", classname=f"{record.chip}.{group}", name=group)
        SubElement(case, "skipped", message=reason)
    indent(root)
    return NOT_XML.sub("\ufffd", tostring(root, encoding="unicode", xml_declaration=True)) + "\n"


def described(m: Measurement) -> str:
    at = f", at {spelt(m.conditions)}" * bool(m.conditions)
    return f"{quantity(m.value, m.unit, m.uncertainty)}, {m.verdict}{at}"


def _properties(parent: Element, pairs: list[tuple[str, str]]) -> None:
    if pairs:
        properties = SubElement(parent, "properties")
        for name, value in pairs:
            SubElement(properties, "property", name=name, value=value)
