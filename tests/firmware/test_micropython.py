"""The real host code against the unchanged firmware, in MicroPython with a Pico's heap."""

import json

import numpy as np

from hil.chips import load
from hil.telemetry.ppm import PpmTiming
from hil.virtual.bench import VirtualBench
from tests.command import hil, values
from tests.virtual.board.bench import Rig, pattern


def test_a_capture_goes_round_the_ring_without_a_lost_bit(micropython):
    rig = Rig(micropython).switch_on()
    rig.board.heap_bytes()  # a collection, which must not free the ring
    first = rig.pins.bit_index(rig.clock.now())
    assert np.array_equal(rig.reader.capture(800_000, 192e3), pattern(first, 800_000))


def test_ten_thousand_commands_leave_the_heap_as_it_was(micropython):
    rig = Rig(micropython)
    reader = rig.reader
    rng = np.random.default_rng(0)

    def heap_after(commands):
        while len(rig.cable.sent) < commands:
            reader.carrier(True)
            reader.relays(int(rng.integers(1024)))
            reader.socket(int(rng.integers(64)))
            reader.set_timing(PpmTiming(gap_s=rng.uniform(1e-6, 4e-6)))
            assert reader.send(rng.bytes(rng.integers(1, 33))) == 1
            assert reader.flag()
            first, count = rig.pins.bit_index(rig.clock.now()), int(rng.integers(1, 4000))
            assert np.array_equal(reader.capture(count, 192e3), pattern(first, count))
            rig.cable.write(rng.bytes(20) + b"\n")
            reader.make_safe()
        return rig.board.heap_bytes()

    warm_bytes = heap_after(100)
    end_bytes = heap_after(11_200)  # one line in eleven is noise
    print(f"heap in use: {warm_bytes} bytes, then {end_bytes}")
    # The collector is conservative, so a stale pointer may hold a few blocks. A leak of one
    # block, 32 bytes, by any one kind of command would come to 32 kB.
    assert end_bytes - warm_bytes <= 512


def test_a_whole_characterisation_of_the_converter(micropython, tmp_path):
    with VirtualBench(load("injectable"), board=micropython) as bench:
        bench.write_bench_file(path := tmp_path / "bench.yaml")
        options = ["--bench", path, "--mode", "hardware", "--out", "out"]
        done = hil("characterize", "--only", "adc", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    result = (tmp_path / "out" / "result.json").read_text(encoding="utf-8")
    assert json.loads(result)["verdict"] == "pass"
    assert abs(values(result)["adc.sndr"] - 57.5) < 1  # the paper's figure
    assert bench.devices["reader"].running
    assert not bench.fixture.gate
    assert bench.server.failures == []
