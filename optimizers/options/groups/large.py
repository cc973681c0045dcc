"""Top groups so large that limits bind inside them, where a choice among whole policies is too crude."""

import numpy as np

from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Ints

_FEWEST_ASSETS, _LEAST_SHARE = 7, 0.05  # of all the assets


def large_groups(study: Study) -> Ints:
    if (groups := study.groups) is None:
        return np.zeros(0, dtype=np.int64)
    sizes = np.bincount(groups.top_of_asset[groups.of_asset != NONE])
    return np.flatnonzero(sizes >= max(_FEWEST_ASSETS, _LEAST_SHARE * len(study.assets)))
