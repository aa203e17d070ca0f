"""What a microcontroller prints: `ECG:408,PPG:33`, and `12:00:01.5 -> 408` in Arduino's monitor."""

import re
from collections import Counter
from collections.abc import Sequence

from hil.files.table.cells import Line, is_missing
from hil.files.table.programs.plain import Plain
from hil.files.text import FilePath

STAMP = re.compile(r"^(\d\d:\d\d:\d\d[.,]\d+) -> ", re.MULTILINE)
BETWEEN = r'[ \t,;|">]*+'
VALUE = (
    r" *+[:=][ \t]*+((?:0x[0-9a-fA-F]++|[-+−]?\d[\d.]*+(?:,\d++)?(?:[eE][-+]?\d++)?|nan)"
    r'(?: ?[munµ]?[VAs](?![\w:=]))?)(?=[\s,;|"]|$)'
)
PAIR = re.compile(rf"{BETWEEN}([^\W\d][\w ./()%\[\]-]{{0,40}}?){VALUE}")
SPACED_UNIT = re.compile(r"(?<=\d) (?=[munµ]?[VAs](?:\s|$))")
MOST_LABELS = 64
MOST_LINES = 0.8  # of the lines must have the form


def read(text: str, head: Sequence[Line], path: FilePath) -> Plain | None:
    lines = [line for _, line in head if not is_missing(STAMP.sub("", line).strip())]
    body = lines[len(lines) // 2 :][-200:]
    stamped = any(map(STAMP.match, body))
    labels = [_labels(STAMP.sub("", line)) for line in body]
    if sum(map(bool, labels)) > MOST_LINES * len(body):
        # The times at which the computer received the lines are not those of the samples.
        return _labelled(STAMP.sub("", text) if stamped else text, lines, Counter(labels))
    if stamped:
        return Plain(STAMP.sub("", text))
    if sum(bool(SPACED_UNIT.search(line)) for line in body) > MOST_LINES * len(body):
        return Plain(SPACED_UNIT.sub("", text))
    return None


def _labels(line: str) -> tuple[str, ...]:
    """Empty unless the whole line is labelled values."""
    labels: list[str] = []
    end = 0
    while len(labels) < MOST_LABELS and (pair := PAIR.match(line, end)):
        labels.append(pair[1])
        end = pair.end()
    return tuple(labels) if re.fullmatch(BETWEEN, line[end:]) else ()


def _labelled(text: str, lines: list[str], counts: Counter[tuple[str, ...]]) -> Plain:
    """A sample's values are on one line or on several. Rare lines such as `BPM: 72` are skipped."""
    most = max(counts.values())
    first = dict.fromkeys(_labels(STAMP.sub("", line)) for line in lines)
    usual = [labels for labels in first if labels and counts[labels] > most / 2]
    names = [label for labels in usual for label in labels]
    rows = ("".join(BETWEEN + re.escape(label) + VALUE for label in labels) for labels in usual)
    sample = re.compile("^" + f"{BETWEEN}\n+".join(rows) + f"{BETWEEN}$", re.MULTILINE)
    text = sample.sub(lambda row: "\t".join(row.groups()) + "\n#" * row[0].count("\n"), text)

    def skipped(line: re.Match[str]) -> str:
        labels = _labels(line[0])
        # The end of a usual label is what is left of a line that lost its start.
        other = labels and not any(name.endswith(label) for name in names for label in labels)
        return "#" if other else line[0]

    return Plain(re.sub(r"(?m)^[^-\d\n].*[:=].*", skipped, text), names)
