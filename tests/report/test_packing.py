from decimal import ROUND_HALF_UP, Context, Decimal

from hypothesis import example, given
from hypothesis import strategies as st

from bdarma_ops.report.packing import shortened


@given(st.decimals("-1e10", "1e10", places=2))
@example(Decimal("-594499.99"))
@example(Decimal("18050"))
def test_a_packed_amount_rounds_as_the_whole_one_does(amount):
    three_digits = Context(3, ROUND_HALF_UP).create_decimal
    assert {three_digits(repr(shortened([amount], digits)[0])) for digits in (3, 4, 6)} == {three_digits(amount)}
