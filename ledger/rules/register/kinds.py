"""Kinds of entity, with their direction of flow and their fee category (art. 25A)."""

from enum import StrEnum


class EntityKind(StrEnum):
    sign: int  # +1 for injection, −1 for offtake
    customer_offtake: bool
    fee_category: int

    def __new__(
        cls, name: str, sign: int = 0, customers: bool = False, fee_category: int = 0
    ) -> "EntityKind":
        member = str.__new__(cls, name)
        member._value_ = name
        member.sign = sign
        member.customer_offtake = customers
        member.fee_category = fee_category
        return member

    LOAD = "load", -1, True, 1
    UNIVERSAL_SERVICE_LOAD = "universal_service_load", -1, True, 1
    LAST_RESORT_LOAD = "last_resort_load", -1, True, 1
    DISPATCHABLE_LOAD = "dispatchable_load", -1, True, 2
    PUMPING = "pumping", -1, False, 2  # [A] its fee category
    GENERATING_UNIT = "generating_unit", +1, False, 2
    DISPATCHABLE_RES = "dispatchable_res", +1, False, 2
    RES = "res", +1, False, 3
    LAST_RESORT_RES = "last_resort_res", +1, False, 3
    RES_NO_OBLIGATION = "res_no_obligation", +1, False, 3
    IMPORT = "import", +1, False, 4
    EXPORT = "export", -1, False, 4
