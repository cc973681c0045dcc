"""Whether the closed forms answer a question, or only simulation does."""

import numpy as np

from wearsim.policies.closed_forms.expected import Expected, expect, has_closed_form
from wearsim.policies.policy import Policy
from wearsim.scenarios.study import Study

CLOSED_FORM, SIMULATION = "closed form", "simulation"
NEGLIGIBLE_DOWNTIME = 0.005  # half of the margin within which validation says "agrees"


def unseen(study: Study) -> list[str]:
    """What this study has that closed forms and optimisers ignore, downtime apart."""
    operations = study.operations
    present = {
        "crews": operations.crews is not None,
        "shifts": operations.shift is not None,
        "spares": bool(operations.spares),
        "skipped work": operations.skipped_work > 0,
        "storms": study.storms is not None,
    }
    return [name for name, there in present.items() if there]


def downtime_gap(expected: Expected) -> float:
    """About what share of the failures the closed forms add by letting assets wear while they are down."""
    down = np.minimum(1 - expected.by_asset["availability"], 1)
    weights = [expected.by_asset[name] for name in ("failures", "corrective_cost")]
    return max((float(down @ each / each.sum()) for each in weights if each.any()), default=0.0)


def expected_if_known(study: Study, policy: object) -> Expected | None:
    return expect(study, policy) if isinstance(policy, Policy) and has_closed_form(policy) else None


def exact_forms(study: Study, policy: object) -> Expected | None:
    """The closed forms, unless something that they ignore matters here."""
    expected = None if unseen(study) or study.goal.counts_compensation else expected_if_known(study, policy)
    return expected if expected and downtime_gap(expected) <= NEGLIGIBLE_DOWNTIME else None
