import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from wearsim.sim.compiled.vector_math import log, power


@given(st.floats(1e-300, 1e300) | st.floats(0.5, 2))
@example(2.0**-53)
@example(1 - 2.0**-53)
def test_the_logarithm_is_the_librarys(number):
    assert log(number) == pytest.approx(math.log(number), rel=1e-15, abs=0)


@given(st.floats(1e-16, 1e16), st.floats(0.001, 10))
def test_the_power_is_the_librarys(base, exponent):
    assert power(base, exponent) == pytest.approx(base**exponent, rel=2e-13, abs=0)
