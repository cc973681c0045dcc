"""A register's sites as groups that share a set-up. Redundancy is never guessed."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from wearsim.scenarios.importers.register_rows import RegisterRows
from wearsim.scenarios.importers.register_types import usual_price
from wearsim.scenarios.tables.names import first_spellings

_MOST_AT_A_SITE = 30  # more are a district or a whole plant, and no one visit
_SETUP_OVER_PRICE = 0.1
WHY = "a guess at the cost of a visit: a tenth of the usual price of an asset"


class Sites(NamedTuple):
    of_row: list[str]  # '' for none
    setup_cost: float

    @property
    def names(self) -> list[str]:
        return [name for name in dict.fromkeys(self.of_row) if name]


def find_sites(register: RegisterRows) -> Sites | None:
    """Only where there are several, and most assets share theirs with a few others."""
    cells = register.table.text(register.roles.get("group", ""))
    of_row = list(map(first_spellings(cells).__getitem__, cells))
    sizes = Counter[str]()
    for name, copies in zip(of_row, np.nan_to_num(register.numbers["count"], nan=1).tolist(), strict=True):
        sizes[name] += int(copies)
    total, at_sites = sizes.total(), [size for name, size in sizes.items() if name]
    if len(at_sites) < 2 or max(at_sites) > _MOST_AT_A_SITE or 2 * sum(n for n in at_sites if n > 1) <= total:
        return None
    return Sites(of_row, float(f"{_SETUP_OVER_PRICE * usual_price(register):.2g}"))
