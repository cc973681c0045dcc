"""Each group's expected hours down and set-ups under a policy, and the ledgers that follow."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.groups.diagram import Diagram, Prices, diagram_of, with_groups
from wearsim.policies.closed_forms.groups.joint import joint_states, occupancy_under
from wearsim.policies.closed_forms.groups.members import member_states, timing_of
from wearsim.policies.policy import PLANNED, JointController, Policy
from wearsim.scenarios.metrics import COLUMNS, Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats, Ints

_BATCH_NUMBERS = 20_000_000


class GroupFigures(NamedTuple):
    """For the groups of one diagram, as [group, period]."""

    diagram: Diagram
    hours: Floats
    visits: Floats  # the chance of any work at or below it

    def ledgers(self, study: Study) -> Floats:
        """[top, period, column]: what the groups add to their assets'."""
        assert study.groups is not None
        diagram, first = self.diagram, self.diagram.first_group[:-1] - len(self.diagram.assets)
        setup, downtime = (
            each[len(diagram.assets) :, None] for each in (diagram.setup_cost, diagram.downtime_cost)
        )
        ledgers = np.zeros((len(first), self.hours.shape[1], study.columns))
        ledgers[..., Column.PREVENTIVE] = np.add.reduceat(setup * self.visits, first)
        ledgers[..., Column.OPERATING] = np.add.reduceat(downtime * self.hours, first)
        ledgers[..., Column.OUTAGE] = hours = self.hours[diagram.roots - len(diagram.assets)]
        ledgers[..., Column.SYSTEM_UNAVAILABILITY] = hours / (len(study.groups.tops) * study.period_hours)
        return ledgers


def prices_of(study: Study, weights: Floats) -> Prices:
    """When a ledger costs `weights` [period, column]."""
    assert study.groups is not None
    share = weights[:, Column.SYSTEM_UNAVAILABILITY] / (len(study.groups.tops) * study.period_hours)
    return Prices(
        weights[:, Column.PREVENTIVE].copy(),
        weights[:, Column.OPERATING].copy(),
        weights[:, Column.OUTAGE] + share,
    )


def diagrams(study: Study, tops: Ints | None = None, most_assets: int | None = None) -> Iterator[Diagram]:
    """Of these top groups, or of all, a part at a time."""
    groups = study.groups
    assert groups is not None
    most = most_assets or max(1, _BATCH_NUMBERS // (study.horizon * (timing_of(study).width + COLUMNS)))
    tops = groups.tops if tops is None else tops
    sizes = np.bincount(groups.top_of_asset + 1, minlength=len(groups) + 1)[1:][tops]
    for some in np.split(tops, np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // most)) + 1):
        yield diagram_of(groups, some)


def group_figures(study: Study, policy: Policy, diagram: Diagram) -> GroupFigures:
    timing, inner = timing_of(study), len(diagram.assets)
    states, hours = with_groups(diagram, timing, member_states(study, policy, diagram.assets, timing))
    figures = GroupFigures(diagram, hours[inner:], states[inner:, :, -1].copy())
    for top, controller in joint_tops(policy, diagram):
        assert study.groups is not None
        own = diagram_of(study.groups, diagram.groups[diagram.roots[[top]] - inner])
        occupancy = occupancy_under(study, own.assets, controller)
        states, hours = (
            each[len(own.assets) :] for each in joint_states(study, own, timing, occupancy.actions)
        )
        rows = slice(*diagram.first_group[top : top + 2] - inner)
        mass = occupancy.mass.reshape(study.horizon, -1).T
        figures.hours[rows], figures.visits[rows] = hours @ mass, states[..., -1] @ mass
    return figures


def joint_tops(policy: Policy, diagram: Diagram) -> Iterator[tuple[int, JointController]]:
    """The top groups, by their places in the diagram, whose assets follow one controller together."""
    leading: Ints = policy.reaction_of[diagram.assets[diagram.first_asset[:-1]]]
    for top in np.flatnonzero(leading != PLANNED).tolist():
        if isinstance(controller := policy.reactions[leading[top]], JointController):
            yield top, controller
