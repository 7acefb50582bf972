from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger.errors import UsageError
from ledger.numbers import (
    cents,
    divide,
    divide_each,
    euros,
    micros,
    plain,
    priced,
    pro_rata,
    split_hour,
)
from ledger.periods import Span, parse_term


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.0000005", 1_000_001),
        ("-1.0000005", -1_000_001),
        ("-0.5", -500_000),
        ("1.5e3", 1_500_000_000),
        (7, 7_000_000),
    ],
)
def test_values_round_half_away_from_zero(text, expected):
    assert micros(text) == expected


def test_a_value_just_under_a_half_is_not_rounded_twice():
    assert cents("100000000000.004" + "9" * 30) == 10_000_000_000_000


def test_energy_times_price_does_not_overflow():
    assert euros(priced(micros("999999.999999"), micros("-99999.99"))) == "-99999989999.90"


def test_an_hour_is_split_with_the_spare_wh_first():
    assert split_hour(10) == [3, 3, 2, 2]
    assert split_hour(-10) == [-3, -3, -2, -2]


def test_a_tied_cent_goes_to_the_lower_id_by_code_point():
    assert pro_rata(-100, {"a": 1, "Z": 1, "b": 1, "none": 0, "negative": -5}) == {
        "Z": -34,
        "a": -33,
        "b": -33,
    }


@given(
    st.integers(-(10**15), 10**15), st.dictionaries(st.text(max_size=3), st.integers(-5, 10**12))
)
def test_shares_add_up_exactly_and_each_is_within_a_cent(amount, weights):
    weights["someone"] = 1
    shares, total = (
        pro_rata(amount, weights),
        sum(weight for weight in weights.values() if weight > 0),
    )
    assert sum(shares.values()) == amount
    assert all(
        abs(share - Fraction(amount * weights[name], total)) < 1 for name, share in shares.items()
    )


@given(st.integers(), st.integers(1, 10**6))
def test_division_is_to_the_nearest_and_symmetric(numerator, denominator):
    assert abs(divide(numerator, denominator) - Fraction(numerator, denominator)) <= Fraction(1, 2)
    assert divide(-numerator, denominator) == -divide(numerator, denominator)


@given(st.integers(-(10**20), 10**20))
def test_text_gives_back_the_same_number(value):
    assert cents(euros(value)) == micros(plain(value)) == micros(Decimal(plain(value))) == value


@pytest.mark.parametrize(
    ("day", "periods"),
    [(date(2022, 3, 27), 92), (date(2022, 3, 28), 96), (date(2022, 10, 30), 100)],
)
def test_days_follow_the_clock_changes(day, periods):
    assert Span(day, day).length == periods


@pytest.mark.parametrize("name", ["2022-W53", "2022-13", "2022-W1", "0001-W01", "last week"])
def test_a_period_that_does_not_exist_is_named(name):
    with pytest.raises(UsageError):
        parse_term(name)


@given(st.lists(st.integers(-(10**30), 10**30) | st.integers(-50, 50)), st.integers(1, 20))
def test_a_series_is_rounded_half_away_from_zero_like_one_number(numerators, denominator):
    exact = (Fraction(numerator, denominator) for numerator in numerators)
    nearest = [int(abs(value) + Fraction(1, 2)) * (1 if value >= 0 else -1) for value in exact]
    assert divide_each(numerators, denominator) == nearest
