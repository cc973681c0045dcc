"""How much work the crews get through, for an optimiser that cannot see them."""

import numpy as np

from wearsim.policies.closed_forms.expected import Expected
from wearsim.scenarios.goal import Limit
from wearsim.sim.samples import Samples

_NOTABLE_DROP = 0.01  # of the planned work
_HEADROOM = 0.95  # for a period with more repairs than usual


def crew_caps(forms: Expected, samples: Samples) -> tuple[Limit, ...]:
    """If the plan's work is dropped for want of crews: a cap on each period's crew time.

    The cap is what the crews managed in the period in which they were furthest behind.
    """
    study, figures = forms.study, {name: values.mean() for name, values in samples.operations.items()}
    dropped = figures.get("jobs_dropped", 0.0) - figures.get("jobs_skipped", 0.0)
    if study.operations.crews is None or dropped <= _NOTABLE_DROP * figures["planned_begun"]:
        return ()
    managed = samples.period_mean["crew_hours"] / (1 - study.operations.skipped_work)
    cap = _HEADROOM * float(managed[np.argmax(forms.by_period["crew_hours"] - managed)])
    return tuple(Limit("crew_hours", cap, period) for period in range(1, study.horizon + 1))
