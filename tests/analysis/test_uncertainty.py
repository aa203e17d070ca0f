"""The arithmetic of budgets, against GTC."""

import copy
import json
import math
import operator
import pickle
from dataclasses import astuple, replace

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.analysis.estimate import Estimate, decibels
from hil.analysis.uncertainty import Term, combined, shared, term

SIZES = st.floats(0.5, 20) | st.floats(-20, -0.5)
SHARES = st.floats(-0.05, 0.05).map(lambda share: round(share, 4))
READINGS = st.tuples(SIZES, st.floats(1e-3, 0.1), SHARES, SHARES)
OPERATIONS = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])


@given(READINGS, st.lists(st.tuples(OPERATIONS, READINGS), min_size=1, max_size=4), SIZES)
def test_every_term_of_a_chain_of_readings_agrees_with_gtc(first, rest, factor):
    gain, offset = GTC.ureal(0, 0.5), GTC.ureal(0, 0.5)  # so each is 1 at k = 2
    noises = []

    def both(value, noise, by_gain, by_offset):
        noises.append(GTC.ureal(0, noise / 2))
        ours = Estimate(value, noise).within(shared("gain", by_gain))
        theirs = value * (1 + by_gain * gain) + by_offset * offset + noises[-1]
        return ours.widened(shared("offset", by_offset)), theirs

    ours, theirs = both(*first)
    for operation, reading in rest:
        ours, theirs = map(operation, (ours, theirs), both(*reading))
    ours, theirs = ours.scaled(factor), theirs * factor
    if theirs.x > 1e-3:
        ours, theirs = decibels(ours), 20 * GTC.log10(theirs)

    assert (ours.value, ours.uncertainty) == pytest.approx((theirs.x, 2 * theirs.u))
    terms = {t.source: (t.sign or 1) * t.uncertainty for t in ours.budget}
    close = {"abs": 1e-9 * theirs.u}
    for name, source in ("gain", gain), ("offset", offset):
        component = 2 * GTC.reporting.u_component(theirs, source)
        assert terms.get(name, 0) == pytest.approx(component, rel=1e-6, **close)
    scatter = math.hypot(*(GTC.component(theirs, noise) for noise in noises))
    assert terms["scatter"] == pytest.approx(2 * scatter)


def test_a_shared_term_cancels_and_an_independent_one_does_not():
    before, after = (Estimate(v, term("noise", 0.03)).within(shared("gain", 0.02)) for v in (9, 10))
    step = after - before
    assert [t.source for t in step.budget] == ["noise", "gain"]
    assert [t.uncertainty for t in step.budget] == pytest.approx([0.03 * 2**0.5, 0.02])
    assert [t.source for t in (after / before).budget if t.uncertainty > 1e-12] == ["noise"]


def test_an_estimate_works_as_it_did_without_terms():
    found = Estimate(2.0, 0.3, "note").widened(0.4)
    assert found == Estimate(2.0, 0.5, "note")
    assert astuple(found) == (2.0, 0.5, "note")
    assert (repr(found.uncertainty), json.dumps(found.uncertainty)) == ("0.5", "0.5")
    assert (-found.uncertainty, found.uncertainty * -2, found.uncertainty * 0) == (-0.5, -1, 0)
    assert found.budget == (Term("other", 0.4), Term("scatter", 0.3))
    assert replace(found, uncertainty=0.1).budget == (Term("scatter", 0.1),)
    assert (found - found).uncertainty == pytest.approx(0.5 * 2**0.5)


def test_terms_outlast_products_copies_and_pickles():
    both = combined(term("a", 3), shared("b", -4))
    for same in 2 * both / 2, copy.deepcopy(both), pickle.loads(pickle.dumps(both)):
        assert (same, same.terms) == (5, (Term("b", 4, -1), Term("a", 3)))
