import pytest

from hil.errors import InputError
from hil.files.yaml_file import read_yaml

BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join(9 * [f'*a{n - 1}'])}]\n" for n in range(1, 30)
)
MERGE_BOMB = "a0: &a0 {x: 1}\n" + "".join(
    f"a{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}]}}\n" for n in range(1, 60)
)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.yaml").write_text(text, encoding)
    return read_yaml(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1e-6", 1e-6),
        ("1_000", 1000),
        ("0x1F", 31),
        ("13.56 MHz", "13.56 MHz"),
        ("007", "007"),
        ("NO", "NO"),
        ("12:30", "12:30"),
        ("true", True),
        ("\xa05\t", 5),
        ("", None),
    ],
)
def test_scalars_are_what_people_mean(tmp_path, written, meant):
    assert read(tmp_path, f"key: {written}\n", "utf-16") == {"key": meant}


def test_anchors_and_merges(tmp_path):
    assert read(tmp_path, "a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is already on line 1"),
        ("a:\n\tb: 1", "line 2: YAML allows no tab"),
        ('a: "C:\\data"', "backslash"),
        ("a: 2025-02-30", "not a valid timestamp"),
        ("a: !!python/name:math.pi ''", "line 1: could not determine a constructor"),
        ("a: &a [*a]", "contains itself"),
        (BOMB, "over 100,000 values"),
        (MERGE_BOMB, "over 100,000 values"),
        ("[" * 5000, "nested more than 50 deep"),
        ("#" * (2**20 + 1), "limit of 1 MiB"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
