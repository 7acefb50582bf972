"""The required revenue, as IPTO's methodology of 2021 proposed it.

The regulator left it to a later decision.
"""

from datetime import date
from fractions import Fraction
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, model_validator

from ledger.events import fields
from ledger.events.fields import Count, Day, Flag, NotNegative, Number, Text, within_one
from ledger.numbers import divide


class Unit(BaseModel):
    name: Text
    staff: NotNegative
    direct_cost: NotNegative
    participation: fields.Fraction


class Asset(BaseModel):
    name: Text
    cost: NotNegative
    life_years: Count
    first_year: Count
    grant_funded: Flag = False


class Capital(BaseModel):
    net_assets: NotNegative
    working_capital: Number


class PastYear(BaseModel):
    year: Count
    required_revenue: NotNegative


class Costs(BaseModel):
    year: Count
    wacc: fields.Fraction
    support_cost: NotNegative
    total_staff: NotNegative
    units: list[Unit]
    opening: Capital
    closing: Capital
    depreciation: NotNegative = "0"
    assets: list[Asset] = []
    inflation: Annotated[Number, AfterValidator(within_one)] = "0"
    investment_deviation: Number = "0"
    past: PastYear | None = None
    eta_since: Day = date.min

    @model_validator(mode="after")
    def _staff_adds_up(self) -> Self:
        if not 0 < sum(Fraction(unit.staff) for unit in self.units) <= Fraction(self.total_staff):
            raise ValueError("the units' staff must be above zero, and at most total_staff")
        return self


def _cents(euros: Fraction) -> int:
    return divide(euros.numerator * 100, euros.denominator)


def cost_lines(costs: Costs) -> dict[str, int]:
    """In cents."""
    asset_base = (_capital(costs.opening) + _capital(costs.closing)) / 2
    lines = {
        "operating_cost": _cents(_operating_cost(costs)),
        "depreciation": _cents(_depreciation(costs)),
        "return_on_asset_base": _cents(Fraction(costs.wacc) * asset_base),
    }
    before_inflation = Fraction(sum(lines.values()), 100)
    lines["inflation"] = _cents(before_inflation * Fraction(costs.inflation))
    lines["investment_deviation"] = _cents(Fraction(costs.investment_deviation))
    return lines


def _operating_cost(costs: Costs) -> Fraction:
    """Support cost goes to the operating units by staff, and each counts by its participation."""
    support_a_head = Fraction(costs.support_cost) / Fraction(costs.total_staff)
    total = Fraction(0)
    for unit in costs.units:
        full_cost = Fraction(unit.direct_cost) + support_a_head * Fraction(unit.staff)
        total += full_cost * Fraction(unit.participation)
    return total


def _depreciation(costs: Costs) -> Fraction:
    """In a straight line, and not of what grants paid for."""
    total = Fraction(costs.depreciation)
    for asset in costs.assets:
        age = costs.year - asset.first_year
        if not asset.grant_funded and 0 <= age < asset.life_years:
            total += Fraction(asset.cost) / asset.life_years
    return total


def _capital(capital: Capital) -> Fraction:
    return Fraction(capital.net_assets) + Fraction(capital.working_capital)
