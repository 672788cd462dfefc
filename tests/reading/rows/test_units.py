import numpy as np
import pytest

from bdarma_ops.errors import InputError
from bdarma_ops.monthly.groups.currencies import exchange_rates, settle_currency
from bdarma_ops.monthly.settings import Money, Rollup
from tests.reading.samples import AMOUNTS, BOOKINGS, advised, frame, warnings

TOTAL = np.sum(AMOUNTS)


def headed(name, **columns):
    return frame(BOOKINGS).rename(columns={"amount": name}).assign(**columns).to_csv(index=False)


def signed(sign, **columns):
    return headed("amount", amount=lambda rows: rows["amount"].astype(str) + f" {sign}", **columns)


@pytest.mark.parametrize(
    ("name", "currency"),
    [
        ("Amount (EUR)", "EUR"),
        ("fee_jpy", "JPY"),
        ("Revenue [KES]", "KES"),
        ("Betrag in €", "EUR"),
        ("Amount (all)", None),
    ],
)
def test_a_header_gives_the_currency(read, name, currency):
    assert read(headed(name)).currency == currency


def test_a_header_outranks_the_payers_currency_and_drops_must_agree(read, refusal):
    assert read(headed("amount_usd", currency=["EUR", "JPY"] * 3)).currency == "USD"
    assert "is in JPY, but" in refusal({"1.csv": headed("Amount (EUR)"), "2.csv": headed("Amount (JPY)")})


@pytest.mark.parametrize(
    ("sign", "code"), [("kr", "ISK"), ("$", "CAD"), ("£", "EGP"), ("Fr", "XOF"), ("lei", "RON"), ("¥", "CNY")]
)
def test_a_column_or_a_setting_says_which_currency_a_sign_is(read, sign, code):
    assert read(signed(sign, currency=code)).currency == code
    assert settle_currency(read(signed(sign)), Money(currency=code)) == code


@pytest.mark.parametrize("sign", ["kr", "¥", "Rs"])
def test_markets_under_a_shared_sign_are_not_added(read, sign):
    shown = read(signed(sign)).currency
    assert exchange_rates({"north": shown}, Rollup()) == (shown, {"north": 1})
    with pytest.raises(InputError, match="could be any of"):
        exchange_rates({"north": shown, "south": shown}, Rollup())


def test_dollars_in_several_markets_are_doubted(read_all):
    assert "took $ for USD" in warnings(read_all(signed("$", market=["a", "b"] * 3)).markets["a"])
    assert not warnings(read_all(signed("USD", market=["a", "b"] * 3)).markets["a"])


@pytest.mark.parametrize(
    ("name", "currency", "factor"),
    [
        ("Amount (minor units)", "eur", 0.01),
        ("amount_cents", "jpy", 1),
        ("fee_minor", "KWD", 0.001),
        ("Revenue (000s)", "EUR", 1000),
    ],
)
def test_a_scale_in_the_header_is_warned_of_and_applied_only_when_stated(read, name, currency, factor):
    as_is = read(content := headed(name, currency=currency))
    scaled = read(content, **advised(warnings(as_is), "--amounts-in"))
    assert (as_is.amounts.sum(), scaled.amounts.sum()) == pytest.approx((TOTAL, TOTAL * factor))
    assert not warnings(scaled)


@pytest.mark.parametrize(("net", "tax"), [("Revenue", "Tax"), ("Net amount", "VAT"), ("Netto", "MwSt")])
def test_an_amount_beside_a_net_one_is_warned_of(read, net, tax):
    content = headed("Amount", **{net: 1.0, tax: 0.2})
    message = warnings(read(content))
    assert repr(net) in message
    chosen = read(content, **advised(message, "--column"))
    assert (chosen.amounts.sum(), warnings(chosen)) == (6, "")
