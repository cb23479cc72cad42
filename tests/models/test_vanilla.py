import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from ratesxva.models.vanilla import bachelier, black

RATES = st.floats(1e-4, 0.2)


@given(RATES, RATES, st.just(0.0) | st.floats(1e-6, 2), st.sampled_from([1, -1]))
def test_formulas_match_quantlib(forward, strike, deviation, sign):
    arrays = np.array([[forward], [strike], [deviation]])
    assert black(*arrays, sign) == pytest.approx(ql.blackFormula(sign, strike, forward, deviation), abs=1e-13)
    assert bachelier(*arrays, sign) == pytest.approx(
        ql.bachelierBlackFormula(sign, strike, forward, deviation), abs=1e-13
    )


def test_black_call_with_a_negative_strike_is_always_exercised():
    assert black(np.array([0.02]), np.array([-0.01]), np.array([0.5])) == pytest.approx(0.03)
