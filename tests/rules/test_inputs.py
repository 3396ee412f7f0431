"""The declared inputs against what the kernel, the reference data and the rules really give."""

from typing import get_type_hints

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import DATE

import pyocp
from pyocp import _kernel
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.rules.columns import anywhere, first, no, where
from pyocp.rules.determine import procedure, situation_of
from pyocp.rules.evidence import ORDINARY
from pyocp.rules.inputs import Inputs
from pyocp.rules.reasons import REASONS

DECLARED = get_type_hints(Inputs)
FIELDS = {*SECURITY_DTYPE.names, *_kernel.FACTS_DTYPE.names}


@pytest.fixture(params=["columns", "plain numbers"])
def applied(request):
    """The inputs of a security that has fallen far enough to trigger the short sale test, after the rules have run."""
    engine = pyocp.Engine(DATE, securities={"symbol": ["XYZ"], "listing": ["Arca"], "prior_close": [20]})
    engine.trade("XYZ", "15:59", 10, 100, "", "P")
    evidence = engine._day.evidence(None, None)
    s = evidence.inputs(np.arange(1)) if request.param == "columns" else evidence.inputs_of_one(0)
    procedure(situation_of(evidence, ord("P"), ORDINARY)).apply(s, evidence.as_of)
    return s


def test_each_declared_name_is_a_field_or_is_worked_out(applied):
    """One security's reader gives 0 for any declared name, so a field that was renamed would pass unnoticed there."""
    assert vars(applied).keys() - FIELDS == DECLARED.keys() - FIELDS


def test_each_value_has_its_declared_type(applied):
    types = {"b": bool, "i": int, "u": int}
    assert {name: types.get(np.asarray(getattr(applied, name)).dtype.kind) for name in DECLARED} == DECLARED


def test_each_reason_tests_a_declared_input_first():
    assert {reason.holds.name for reason in REASONS} <= DECLARED.keys()


@given(st.lists(st.tuples(st.booleans(), *[st.integers(-1, 1) | st.integers(0, 2**63 - 1)] * 2), min_size=1))
def test_an_operation_means_the_same_for_numbers_and_for_columns(rows):
    flags, values, others = map(np.array, zip(*rows, strict=True))
    for operation, plainly in [
        (where, lambda flag, value, other: value if flag else other),
        (lambda flag, value, other: where(flag, value, 7), lambda flag, value, other: value if flag else 7),
        (lambda flag, value, other: first(value, other), lambda flag, value, other: value or other),
        (lambda flag, value, other: no(value), lambda flag, value, other: not value),
        (lambda flag, value, other: no(flag), lambda flag, value, other: not flag),
    ]:
        expected = [plainly(*row) for row in rows]
        assert [operation(*row) for row in rows] == operation(flags, values, others).tolist() == expected
    assert anywhere(values) == any(map(anywhere, values.tolist())) == any(values.tolist())
