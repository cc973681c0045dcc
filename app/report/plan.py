"""Report sections on a policy: the work by period and type, and the work list."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wearsim.policies.policy import PLANNED, Policy
from wearsim.policies.thresholds import follows_thresholds, foreseen_plan
from wearsim.report import style, wording
from wearsim.report.ages import age_blocks, age_rules, policy_in_words
from wearsim.report.blocks import Block, Chart, Field, Section, Table, Text
from wearsim.report.fields import asset_fields
from wearsim.report.rules import rule_blocks
from wearsim.report.style import Figure
from wearsim.scenarios.groups import NONE
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from wearsim.analysis.correction.operations import Starts

PERIODS_IN_TABLE = 10
KINDS_IN_CHART = 6
LABELS_IN_LIST = 3
ASSETS_NAMED, ACTIONS_NAMED, RULES_NAMED = 8, 4, 3  # in the opening sentence
_INSTRUCTIONS = ("Carry out", "Maintain", "Plan no maintenance")
_DESCRIPTIONS = ("The plan has", "The policy maintains", "The plan has no maintenance")


class Work(NamedTuple):
    """The jobs, by period and then by asset, with those that thresholds of age call for if nothing fails."""

    period: Ints
    asset: Ints
    kind: Ints  # into `kinds`
    kinds: list[tuple[str, str]]  # (type, action), the commonest first
    cost: Floats  # NaN where it depends on a hidden state

    def counts(self, horizon: int) -> Ints:
        """Jobs as [kind, period]."""
        cells = np.bincount(self.kind * horizon + self.period, minlength=len(self.kinds) * horizon)
        return cells.reshape(len(self.kinds), horizon)


def planned_work(study: Study, policy: Policy, *, with_ages: bool = True) -> Work:
    fleet = study.assets
    plan, by_age = foreseen_plan(study, policy), follows_thresholds(policy)
    due = (plan != 0) & ((policy.reaction_of == PLANNED) | (by_age & with_ages))[:, None]
    due[np.array([kind.decides_once for kind in study.types])[fleet.type_index], 1:] = False
    period, asset = np.nonzero(due.T)
    widest = max(len(kind.actions) for kind in study.types)
    codes, kind, jobs = np.unique(
        fleet.type_index[asset] * widest + plan[asset, period], return_inverse=True, return_counts=True
    )
    order = np.argsort(-jobs, kind="stable")
    pairs = [(study.types[code // widest], code % widest) for code in codes[order].tolist()]
    kind, costs = np.argsort(order)[kind], np.zeros(len(pairs))
    for index, (owner, action) in enumerate(pairs):
        by_state = owner.chain.cost[action] if owner.chain else np.array([owner.actions[action].cost])
        costs[index] = np.nan if np.ptp(by_state) else by_state[0]
    names = [(owner.name, owner.action_names[action]) for owner, action in pairs]
    return Work(period, asset, kind, names, costs[kind] * fleet.size[asset])


def work_due(study: Study, policy: Policy) -> dict[str, str]:
    """By asset id: the first period's jobs, but for those that wait for a reading."""
    work = planned_work(study, policy)
    pairs = zip(*(each[work.period == 0].tolist() for each in (work.asset, work.kind)), strict=True)
    return {study.assets.ids[asset]: work.kinds[kind][1] for asset, kind in pairs}


def what_to_do(study: Study, policy: Policy, *, advised: bool = True) -> str:
    """The policy in a sentence or two: as instructions if it is `advised`, and else as a description."""
    if not has_choices(study):
        return "The study lists no maintenance to choose from: this is how the assets fare as they are."
    carry_out, maintain, idle = _INSTRUCTIONS if advised else _DESCRIPTIONS
    work, by_age = planned_work(study, policy, with_ages=False), follows_thresholds(policy)
    reacting = int(((policy.reaction_of != PLANNED) & ~by_age).sum())
    sentences = []
    if len(work.asset):
        sentences += [f"{carry_out} {_jobs_in_words(study, work)}.", _due_first(study, work)]
    if by_age.any():
        sentences += _by_age_in_words(study, policy, maintain, by_age)
    if reacting:
        whom = wording.count(reacting, "asset") if len(study.assets) > 1 else "the asset"
        sentences.append(f"{maintain} {whom} by condition, deciding afresh each {study.period}.")
    return " ".join(filter(None, sentences)) or f"{idle}: every asset takes its first action throughout."


def _by_age_in_words(study: Study, policy: Policy, maintain: str, by_age: Bools) -> list[str]:
    found, work = age_rules(study, policy), planned_work(study, policy)
    rules = [
        f"{each.kind.name}, " * (len(study.types) > 1) + policy_in_words(study, each)
        for each in found[:RULES_NAMED]
    ]
    rules += [f"and {wording.count(len(found) - RULES_NAMED, 'more type')}"] * (len(found) > RULES_NAMED)
    whom = wording.count(int(by_age.sum()), "asset") if len(study.assets) > 1 else "the asset"
    now, due = (work.period == 0) & by_age[work.asset], "no work"
    if now.any():
        due = wording.jobs_for(study, int(now.sum()), work.cost[now].sum())
    return [f"{maintain} {whom} by age: {'; '.join(rules)}.", f"In {study.period} 1 that means {due}."]


def has_choices(study: Study) -> bool:
    return any(len(kind.actions) > 1 for kind in study.types)


def _jobs_in_words(study: Study, work: Work) -> str:
    ids, fleet = [study.assets.ids[asset] for asset in np.unique(work.asset).tolist()], len(study.assets)
    which = f"{len(ids):,} of the {fleet:,} assets" if len(ids) < fleet else f"all {fleet:,} assets"
    which = wording.series(ids) if len(ids) <= ASSETS_NAMED else which
    jobs = Counter[str]()
    for (_, action), count in zip(work.kinds, np.bincount(work.kind).tolist(), strict=True):
        jobs[action] += count
    if len(jobs) == 1:
        times = f" {len(work.asset):,} times" * (len(work.asset) > len(ids))
        return f"'{next(iter(jobs))}'{times} on {which}"
    mix = [f"{count:,} '{action}'" for action, count in jobs.most_common(ACTIONS_NAMED)]
    mix += ["others"] * (len(jobs) > ACTIONS_NAMED)
    return f"{len(work.asset):,} jobs on {which}: {wording.series(mix)}"


def _due_first(study: Study, work: Work) -> str:
    first, jobs = int(work.period.min()), len(work.period)
    due, when = int((work.period == first).sum()), f"in {study.period} {first + 1}"
    if due == jobs:
        return f"{'All of that' if jobs > 1 else 'That'} is due {when}." * (study.horizon > 1)
    return f"The first {f'{due:,} jobs are' if due > 1 else 'job is'} due {when}."


def plan_section(
    study: Study, policy: Policy, *, in_words: bool = True, starts: "Starts | None" = None
) -> Section:
    """The plan by period and type, the work list, and condition-based rules. It may open `in_words`."""
    work = planned_work(study, policy)
    blocks: list[Block] = [Text(what_to_do(study, policy, advised=False))] if in_words else []
    if len(work.asset):
        if len(np.unique(work.period)) > 1:
            caption = f"Jobs in each {study.period}, by type and action"
            blocks.append(Chart("jobs_by_period", caption, partial(_draw_jobs, study, work)))
        blocks += [_summary(study, work), *_visits(study, work), _work_list(study, policy, work, starts)]
        if _is_provisional(study, policy, work).any():
            blocks.append(
                Text(f"Work by age after {study.period} 1 is due only if the asset does not fail first.")
            )
    return Section("The plan", [*blocks, *age_blocks(study, policy), *rule_blocks(study, policy)])


def _visits(study: Study, work: Work) -> list[Block]:
    """The jobs of each period and top group together, with the set-ups that they share."""
    if (groups := study.groups) is None or not groups.setup_cost.any():
        return []
    visits: dict[tuple[int, int], list[int]] = {}
    for job, key in enumerate(
        zip(work.period.tolist(), groups.top_of_asset[work.asset].tolist(), strict=True)
    ):
        if key[1] != NONE:
            visits.setdefault(key, []).append(job)
    keys, above = sorted(visits), np.array(groups.ancestry).T[groups.of_asset]
    jobs = [visits[key] for key in keys]
    words = [
        [f"{work.kinds[work.kind[job]][1]} {study.assets.ids[work.asset[job]]}" for job in own]
        for own in jobs
    ]
    shown = [
        ", ".join(own[:ASSETS_NAMED]) + f" and {len(own) - ASSETS_NAMED:,} more" * (len(own) > ASSETS_NAMED)
        for own in words
    ]
    setups, costs = np.append(groups.setup_cost, 0.0), [float(work.cost[own].sum()) for own in jobs]
    fields = [
        Field("period", study.period.capitalize(), [period + 1 for period, _ in keys]),
        Field("group", "Group", [groups.ids[top] for _, top in keys]),
        Field("jobs", "Jobs", [", ".join(own) for own in words], shown=shown),
        Field("work_cost", "Work", [None if math.isnan(cost) else cost for cost in costs]),
        Field(
            "setup_cost", "Set-up", [float(setups[np.unique(above[work.asset[own]])].sum()) for own in jobs]
        ),
    ]
    return [Table("visits", "The work, visit by visit", fields, detail=len(keys) > 12)] if keys else []


def _is_provisional(study: Study, policy: Policy, work: Work) -> Bools:
    can_change = np.array([kind.after_failure != "minimal" for kind in study.types])[study.assets.type_index]
    return np.asarray((follows_thresholds(policy) & can_change)[work.asset] & (work.period > 0))


def _summary(study: Study, work: Work) -> Table:
    counts, spread = work.counts(study.horizon), len(np.unique(work.period)) > 1
    listed = spread and study.horizon <= PERIODS_IN_TABLE
    fields = [
        Field("type", "Type", [kind for kind, _ in work.kinds]),
        Field("action", "Action", [action for _, action in work.kinds]),
        *(
            Field(f"period_{period}", f"{study.period.capitalize()} {period}" * listed, column)
            for period, column in enumerate(counts.T, start=1)
        ),
        Field("jobs", "Jobs", counts.sum(axis=1)),
        Field("cost", wording.with_unit("Cost", study.currency), np.bincount(work.kind, work.cost)),
    ]
    return Table("plan_by_type", "Jobs by type and action; costs are not discounted", fields)


def _work_list(study: Study, policy: Policy, work: Work, starts: "Starts | None") -> Table:
    """In the order in which the jobs are begun."""
    order = np.lexsort((np.argsort(policy.order)[work.asset], work.period))
    work = Work(work.period[order], work.asset[order], work.kind[order], work.kinds, work.cost[order])
    fields = [Field("period", study.period.capitalize(), work.period + 1), *asset_fields(study, work.asset)]
    if study.network:
        names, branches = (*study.network.branches, ""), study.assets.branch[work.asset].tolist()
        fields.append(Field("branch", "Branch", [names[branch] for branch in branches]))
    fields.append(Field("action", "Action", [work.kinds[kind][1] for kind in work.kind.tolist()]))
    fields.append(Field("cost", wording.with_unit("Cost", study.currency), work.cost))
    if (is_provisional := _is_provisional(study, policy, work)).any():
        fields.append(Field("definite", "Definite", np.where(is_provisional, "no", "yes").tolist()))
    fields += _timing(study, policy, work, starts)
    ours = {field.key for field in fields}
    for number, (name, labels) in enumerate(study.assets.labels.items()):
        key, heading = f"label_{name}" if name in ours else name, name * (number < LABELS_IN_LIST)
        fields.append(Field(key, heading, [labels[asset] for asset in work.asset.tolist()]))
    return Table("work_list", "Work list", fields, detail=True)


def _timing(study: Study, policy: Policy, work: Work, starts: "Starts | None") -> Iterator[Field]:
    if policy.priority is not None:
        ranks = policy.priority[work.asset].tolist()
        yield Field("priority", "Priority", [rank if math.isfinite(rank) else None for rank in ranks])
    if starts:
        hours, dropped = (each[work.asset, work.period] for each in starts)
        shown = [_day(study, hour) for hour in (hours - work.period * study.period_hours).tolist()]
        yield Field("likely_start_hour", "Likely start", hours, shown=shown)
        heading = "Chance of being dropped" * bool((dropped > 0).any())
        yield Field("dropped_share", heading, dropped, wording.percent)


def _day(study: Study, hours: float) -> str:
    """So many hours into a period."""
    if math.isnan(hours):
        return "never"
    if study.period == "day":
        return "{:02}:{:02}".format(*divmod(round(60 * hours), 60))
    return f"day {int(hours // 24) + 1}"


def _draw_jobs(study: Study, work: Work, figure: Figure) -> None:
    counts = work.counts(study.horizon)
    labels = [style.shorten(f"{kind}: {action}") for kind, action in work.kinds]
    if len(labels) > KINDS_IN_CHART + 1:
        counts = np.vstack([counts[:KINDS_IN_CHART], counts[KINDS_IN_CHART:].sum(axis=0)])
        labels[KINDS_IN_CHART:] = ["other"]
    axes, periods = figure.subplots(), np.arange(1, study.horizon + 1)
    tops, layers = np.cumsum(counts, axis=0), []
    for top, height, colour in zip(tops, counts, style.COLOURS, strict=False):
        if study.horizon <= 60:
            bars = axes.bar(periods, height, 0.7, top - height, color=colour, edgecolor="white", lw=0.5)
            layers.append(bars[0])
        else:  # thousands of bars would take long to draw, and be too thin to see
            edges = np.arange(study.horizon + 1) + 0.5
            layers.append(axes.stairs(top, edges, baseline=top - height, fill=True, color=colour))
    axes.set_ylim(0, 1.05 * tops.max())
    axes.grid(axis="x", visible=False)
    style.counts_across(axes, study.period.capitalize(), "Jobs")
    style.whole_ticks(axes.yaxis)
    figure.legend(layers[::-1], labels[::-1], loc="outside right upper")
