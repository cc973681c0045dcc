"""Each group's hours down and set-ups, and which assets cause the hours down of their top groups."""

from typing import NamedTuple

import numpy as np

from wearsim.policies.closed_forms.expected import asset_ledgers
from wearsim.policies.closed_forms.groups.diagram import Diagram, Prices, price_of_being_down, with_groups
from wearsim.policies.closed_forms.groups.figures import diagrams, group_figures, joint_tops
from wearsim.policies.closed_forms.groups.members import member_states, timing_of
from wearsim.policies.policy import Policy
from wearsim.scenarios.metrics import Column
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats


class Importance(NamedTuple):
    """Over the horizon, undiscounted. The measures take members as independent, and are 0 outside groups."""

    hours: Floats  # [group]: down
    visits: Floats  # [group]: periods with work at or below it
    birnbaum: Floats  # [asset]: the share of the time in which its top group is up if and only if it is
    criticality: Floats  # [asset]: the share of its top group's hours down that its repair would end


def find_importance(study: Study, policy: Policy) -> Importance:
    assert study.groups is not None
    found = Importance(*np.zeros((2, len(study.groups))), *np.zeros((2, len(study.assets))))
    timing, free = timing_of(study), np.zeros(study.horizon)
    for diagram in diagrams(study):
        figures, nodes = group_figures(study, policy, diagram), np.arange(len(diagram.assets))
        found.hours[diagram.groups] = figures.hours.sum(axis=1)
        found.visits[diagram.groups] = figures.visits.sum(axis=1)
        states, hours = with_groups(diagram, timing, _states(study, policy, diagram))
        at_stake = price_of_being_down(diagram, timing, Prices(free, free, free + 1), states, nodes)
        caused = (at_stake * states[nodes, :, : len(timing.weights)]).sum(axis=(1, 2))
        of_top = hours[diagram.roots].sum(axis=1)[diagram.top_of_asset]
        found.birnbaum[diagram.assets] = at_stake.sum(axis=(1, 2)) / (study.horizon * study.period_hours)
        found.criticality[diagram.assets] = caused / np.where(of_top > 0, of_top, 1)
    return found


def _states(study: Study, policy: Policy, diagram: Diagram) -> Floats:
    """Under a policy for a whole group, an asset counts as down for its expected share of each period."""
    timing = timing_of(study)
    states, node = member_states(study, policy, diagram.assets, timing), np.full(len(study.assets), -1)
    nodes = np.flatnonzero(np.isin(diagram.top_of_asset, [top for top, _ in joint_tops(policy, diagram)]))
    node[diagram.assets[nodes]] = nodes
    for assets, ledgers in asset_ledgers(study, policy, node >= 0) if len(nodes) else ():
        share = ledgers[..., Column.DOWNTIME, None] / study.period_hours
        states[node[assets], :, : len(timing.weights)] = np.minimum(share, 1)
    return states
