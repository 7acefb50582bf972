from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.market import WEEK, small_market, span_of, step

SPAN = span_of(WEEK)
ENTITIES = st.sampled_from(["UNIT", "LA", "LB"])
# Few periods, so that changes meet; two of them on either side of midnight.
STARTS = st.sampled_from([0, 95, 96, 671]).map(lambda index: SPAN.instant(index).isoformat())
REVISIONS = st.integers(1, 4)
PRICES = st.decimals(-500, 3000, places=7).map(str)
ENERGIES = st.decimals("0.001", 500, places=7).map(str)
STEPS = st.builds(
    step,
    st.sampled_from(["mfrr", "afrr", "non_balancing"]),
    st.sampled_from(["up", "down"]),
    ENERGIES,
    PRICES,
)
AWARDS = st.fixed_dictionaries(
    {"product": st.just("fcr"), "direction": st.just("up"), "mw": ENERGIES, "price": PRICES}
)


def fact(type_, **fields):
    return st.tuples(
        st.just(type_), st.fixed_dictionaries({"start": STARTS, "revision": REVISIONS, **fields})
    )


def quarters(type_, field, values, **fields):
    return fact(
        type_,
        resolution=st.just("PT15M"),
        **{field: st.lists(values, min_size=1, max_size=1)},
        **fields,
    )


SWITCHES = st.fixed_dictionaries(
    {
        "entity": ENTITIES,
        "participant": st.sampled_from(["A", "B", "GEN"]),
        "kind": st.just("load"),
        "from": st.sampled_from(["2022-03-07", "2022-03-08"]),
    }
)
CHANGES = st.lists(
    quarters("metering.recorded", "mwh", ENERGIES, entity=ENTITIES)
    | quarters(
        "price.recorded",
        "eur_per_mwh",
        PRICES | st.none(),
        series=st.sampled_from(["imbalance", "mfrr_up"]),
    )
    | quarters(
        "system_cost.recorded", "eur", PRICES, kind=st.sampled_from(["losses", "intended_exchange"])
    )
    | fact("activation.recorded", entity=ENTITIES, steps=st.lists(STEPS, max_size=3))
    | fact("capacity.recorded", entity=ENTITIES, steps=st.lists(AWARDS, max_size=2))
    | st.tuples(st.just("entity.registered"), SWITCHES),
    min_size=3,
    max_size=12,
)


def by_period(market, *fields):
    sums = Counter()
    for posting in market.results("charge.posted", "credit.posted"):
        for index, amount in enumerate(posting["period_cents"]):
            sums[posting["day"], index, *(posting[field] for field in fields)] += amount
    return {key: amount for key, amount in sums.items() if amount}


def apply(market, changes, batch="a"):
    for number, (type_, data) in enumerate(changes):
        market.send(type_, {"id": f"{batch}-{number}"}, **data)


@settings(max_examples=60)
@given(CHANGES)
def test_every_period_sums_to_zero(changes):
    market = small_market()
    apply(market, changes)
    market.run()
    assert by_period(market) == {}


@settings(max_examples=40)
@given(CHANGES, CHANGES, CHANGES)
def test_an_initial_run_and_its_corrections_equal_one_run_on_the_final_data(first, second, third):
    stepwise, at_once = small_market(), small_market()
    for changes, run in ((first, "initial"), (second, "corrective"), (third, "final")):
        apply(stepwise, changes, run)
        stepwise.run(run)
        apply(at_once, changes, run)
    at_once.run()
    fields = ("participant", "entity", "account", "charge")
    assert by_period(stepwise, *fields) == by_period(at_once, *fields)
    stepwise.audit()
