import signal
import sys

import pytest

from hil.signals import Stopped, signals_deferred, stoppable

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


def test_a_second_signal_does_not_cut_the_clean_up_short():
    done, before = [], signal.getsignal(signal.SIGTERM)
    with pytest.raises(Stopped) as stop, stoppable():  # noqa: PT012
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            signal.raise_signal(signal.SIGINT)
            done.append("made safe")
    assert (stop.value.exit_status, done) == (143, ["made safe"])
    assert signal.getsignal(signal.SIGTERM) == before


def test_a_deferred_signal_comes_after_the_block():
    done = []
    with pytest.raises(Stopped, match="SIGTERM"), stoppable(), signals_deferred():  # noqa: PT012
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)
        done.append("made safe")
    assert done


@pytest.mark.parametrize(("status", "raised"), [(130, Stopped), (1, SystemExit)])
def test_typer_s_status_for_ctrl_c_does_not_hide_which_signal_it_was(status, raised):
    with pytest.raises(raised), stoppable():  # noqa: PT012
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            sys.exit(status)


@pytest.mark.parametrize("nohup", [False, True])
def test_a_closed_terminal_stops_a_run_unless_it_is_under_nohup(nohup):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else lambda *_: None)
    stopped = False
    try:
        with stoppable():
            signal.raise_signal(signal.SIGHUP)
    except Stopped:
        stopped = True
    finally:
        signal.signal(signal.SIGHUP, before)
    assert stopped != nohup
