"""What each load can expect, and who is served worst."""

from typing import Any

import numpy as np

from wearsim.report import wording
from wearsim.report.blocks import Field, Section, Table, Text
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

_WORST_SHARE = 0.05  # of the customers


def load_data(study: Study, by_load: Floats) -> dict[str, Any]:
    """From [(interruptions, hours), load], as columns in the order of the table of loads."""
    assert study.network is not None
    loads, areas = study.network.loads, (*study.areas, None)
    return {
        "bus": loads.buses,
        **({"area": [areas[area] for area in loads.area.tolist()]} if study.areas else {}),
        "customers": loads.customers,
        "interruptions": by_load[0],
        "hours": by_load[1],
    }


def load_sections(study: Study, by_load: Floats | None) -> list[Section]:
    if study.network is None or by_load is None or len(study.network.loads.buses) < 2 or not by_load.any():
        return []
    columns, customers = load_data(study, by_load), study.network.loads.customers
    order = np.lexsort((-by_load[0], -by_load[1], customers == 0))
    headings = {"interruptions": "Interruptions (FIC)", "hours": "Hours out (DIC)"}
    fields = [
        Field(key, headings.get(key, key.capitalize()), _in_order(values, order.tolist()))
        for key, values in columns.items()
    ]
    reached = np.minimum(customers[order].cumsum(), _WORST_SHARE * customers.sum())
    worst, usual = (
        _service(np.average(by_load[:, order], axis=1, weights=weights))
        for weights in (np.diff(reached, prepend=0), customers[order])
    )
    first = order[0]
    text = (
        f"The worst-served {wording.percent(_WORST_SHARE)} of the customers can expect {worst} in a "
        f"{study.period}, against {usual} on average. It is worst at {columns['bus'][first]}, with "
        f"{_service(by_load[:, first])}."
    )
    title = f"Expected at each load in a {study.period}, the most hours first"
    return [
        Section(
            "The worst-served customers", [Text(text), Table("expected_by_load", title, fields, detail=True)]
        )
    ]


def _in_order(values: Any, order: list[int]) -> Any:
    return values[order] if isinstance(values, np.ndarray) else [values[load] for load in order]


def _service(figures: Floats) -> str:
    count, hours = (wording.number(each, 3) for each in figures.tolist())
    return f"{count} interruptions and {hours} h out"
