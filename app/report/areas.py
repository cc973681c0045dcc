"""FEC and DEC for each area, against its caps."""

from wearsim.scenarios.metrics import AREA_METRICS
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats


def area_data(study: Study, by_area: Floats) -> dict[str, dict[str, Floats]]:
    """As JSON has it, from [area, metric, period]."""
    rows = zip(study.areas, by_area, strict=True)
    return {area: dict(zip(AREA_METRICS, figures, strict=True)) for area, figures in rows}
