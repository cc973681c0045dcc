"""The values of a study's types, each worked out once. The closed forms and the simulator share them."""

from typing import TYPE_CHECKING

from wearsim.scenarios.asset_types import AssetType
from wearsim.scenarios.study import Study

if TYPE_CHECKING:
    from wearsim.policies.closed_forms.forever.by_belief import BeliefValues
    from wearsim.policies.closed_forms.forever.by_wear import WearValues


def values_by_wear(study: Study, kind: AssetType) -> "WearValues | None":
    """For any type but a `markov` one. None if nothing after the horizon counts."""
    if not study.counts_future:
        return None
    from wearsim.policies.closed_forms.forever.by_wear import wear_values  # imports Numba

    return study.remembered(("end values", kind), lambda: wear_values(study, kind))


def values_by_belief(study: Study, kind: AssetType) -> "BeliefValues | None":
    if not study.counts_future:
        return None
    from wearsim.policies.closed_forms.forever.by_belief import belief_values

    return study.remembered(("end values", kind), lambda: belief_values(study, kind))
