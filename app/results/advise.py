"""The result of `advise`: the work list."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from wearsim.analysis.advice.work_list import AssetAdvice
from wearsim.analysis.exactness import unseen
from wearsim.policies.policy import Policy
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Fact, Facts, Field, Section, Table, Text
from wearsim.report.style import Figure
from wearsim.results.result import StudyResult
from wearsim.scenarios.study import Study
from wearsim.sim.operations import hours_on_shift

STATES_NAMED = 4
BARS = 20
_METHOD = (
    "Costs are expected total costs from now {}, discounted to now. Work comes first, in "
    "order of what it would cost to skip it and carry on with the policy in the next period. The "
    "other assets follow, in order of their expected failures."
)


class Advice(StudyResult):
    """What to do in `period`. `work_list` has every asset asked about, the most urgent first."""

    policy: Policy
    period: int
    work_list: tuple[AssetAdvice, ...]

    @property
    def title(self) -> str:
        return f"{self.study.name}: advice for {self.study.period} {self.period}"

    @property
    def action(self) -> str | None:
        """When the advice is about one asset; otherwise None, as are `belief` and `cost_to_go`."""
        return self.work_list[0].action if len(self.work_list) == 1 else None

    @property
    def belief(self) -> dict[str, float] | None:
        return self.work_list[0].belief if len(self.work_list) == 1 else None

    @property
    def cost_to_go(self) -> float | None:
        return self.work_list[0].cost_to_go if len(self.work_list) == 1 else None

    def _data(self) -> dict[str, Any]:
        return {
            "period": self.period,
            "policy": self.policy.name,
            "belief": self.belief,
            "action": self.action,
            "cost_to_go": self.cost_to_go,
            "notes": [note.text for note in _cautions(self.study, self.period, self.work_list)],
            "work_list": [vars(row) for row in self.work_list],
        }

    def _sections(self) -> list[Section]:
        study, period, rows, alone = self.study, self.period, self.work_list, len(self.work_list) == 1
        facts = _asset_facts(study, period, rows[0]) if alone else _fleet_facts(study, rows)
        blocks: list[Block] = [Facts(list(facts)), *_cautions(study, period, rows)]
        blocks.append(Table("work_list", "Most urgent first", _fields(study, period, rows), detail=alone))
        if not alone and (priced := [row for row in rows if row.is_work and row.cost_of_skipping][:BARS]):
            caption = "What skipping each of the most urgent jobs would add to the cost"
            draw = partial(_draw_urgency, study, priced)
            blocks.append(Chart("urgency", caption, draw, height=1 + 0.25 * len(priced)))
        return [Section("", [*blocks, Text(_METHOD.format(_until(study)), "aside")])]


def _until(study: Study) -> str:
    return "on, for ever" if study.counts_future else "to the horizon"


def _money(study: Study, value: float | None) -> str:
    return "not known" if value is None else wording.amount(study, "total_cost", value)


def _asset_facts(study: Study, period: int, row: AssetAdvice) -> Iterator[Fact]:
    yield Fact("Action", row.action, f"for {row.asset}", "warning" if row.is_work else "good")
    if row.belief:
        note = f"last read {_reading_text(study, period, row)}" if row.last_reading else "with no reading yet"
        yield Fact("Belief", _belief_text(row.belief, STATES_NAMED), note)
    yield Fact("Cost to go", _money(study, row.cost_to_go), f"from this {study.period} {_until(study)}")
    if row.is_work:
        added = _money(study, row.cost_of_skipping)
        yield Fact("Cost of skipping", added, "added if the work is not done now")


def _fleet_facts(study: Study, rows: Sequence[AssetAdvice]) -> Iterator[Fact]:
    jobs, spend = sum(row.is_work for row in rows), sum(row.work_cost for row in rows)
    to_go = [row.cost_to_go for row in rows if row.cost_to_go is not None]
    yield Fact("Work to do", wording.count(jobs, "job"), f"among {wording.count(len(rows), 'asset')}")
    yield Fact("Preventive cost", _money(study, spend), f"in this {study.period}")
    total = sum(to_go) if len(to_go) == len(rows) else None
    yield Fact("Cost to go", _money(study, total), f"from this {study.period} {_until(study)}")


def _cautions(study: Study, period: int, rows: Sequence[AssetAdvice]) -> Iterator[Text]:
    spend = sum(row.work_cost for row in rows)
    for limit in study.goal.limits:
        if (limit.metric, limit.period) == ("preventive_cost", period) and limit.broken_by(spend):
            yield Text(
                f"This work costs more than the limit of {_money(study, limit.bound)}. Even a policy that "
                "keeps a limit does so only on average, over all that might have been read.",
                "warning",
            )
    if study.operations.couples_assets:
        yield _against_the_crews(study, period, rows)
    if study.goal.limits and any((row.cost_of_skipping or 0) < 0 for row in rows):
        yield Text("A job with a negative cost of skipping does not pay for itself, but a limit may need it.")
    if any(row.cost_to_go is None for row in rows):
        yield Text(
            "A belief rule has no closed form, so its cost to go is not known. Simulation can estimate it."
        )
    if unread := sum(row.belief is not None and row.last_reading is None for row in rows) * (len(rows) > 1):
        yield Text(f"Not read yet, and advised from the model alone: {wording.count(unread, 'asset')}.")


def _against_the_crews(study: Study, period: int, rows: Sequence[AssetAdvice]) -> Text:
    """The policy may have been made for the crews, but what it asks for now depends on what was read."""
    hours = {(kind.name, action.name): action.hours.mean for kind in study.types for action in kind.actions}
    needed = sum(hours[row.type, row.action] for row in rows if row.is_work)
    text = f"This list and its costs ignore the study's {wording.series(unseen(study))}."
    if not (crews := study.operations.crews) or not needed:
        return Text(text)
    on_shift = crews * (hours_on_shift(study, period) - hours_on_shift(study, period - 1))
    text += (
        f" Its work takes {wording.number(needed)} of the crews' {wording.number(on_shift)} hours on shift"
    )
    return Text(f"{text}, before repairs.", "warning" if needed > on_shift else "plain")


def _reading_text(study: Study, period: int, row: AssetAdvice) -> str:
    if row.last_read_in is None or row.last_read_in == period:
        return row.last_reading or ""
    return f"{row.last_reading} ({wording.count(period - row.last_read_in, study.period)} ago)"


def _belief_text(belief: dict[str, float], most: int) -> str:
    """The likeliest states, in their own order."""
    named = sorted(belief, key=lambda state: -belief[state])[:most]
    shown = [state for state, chance in belief.items() if state in named and chance >= 0.005]
    return ", ".join(f"{state} {belief[state]:.0%}" for state in shown) or "spread over many states"


def _fields(study: Study, period: int, rows: Sequence[AssetAdvice]) -> list[Field]:
    def field(key: str, heading: str, shown: list[str] | None = None) -> Field:
        values = [getattr(row, key) for row in rows]
        return Field(key, heading * any(values), values, shown=shown)

    readings = [_reading_text(study, period, row) for row in rows]
    beliefs = [_belief_text(row.belief, 2) if row.belief else "" for row in rows]
    one_of_each_type = {row.type: row for row in rows}.values()
    states = dict.fromkeys(state for row in one_of_each_type for state in row.belief or ())
    return [
        field("asset", "Asset"),
        field("type", "Type" * (len(study.types) > 1)),
        field("action", "Action"),
        field("is_work", ""),
        field("last_reading", "Last reading", readings),
        field("last_read_in", ""),
        Field("", "Belief" * any(beliefs), beliefs),
        field("failures_if_left", "Failures if left"),
        field("work_cost", wording.with_unit("Cost now", study.currency)),
        field("cost_of_skipping", wording.with_unit("Cost of skipping", study.currency)),
        field("cost_to_go", wording.with_unit("Cost to go", study.currency)),
        *(Field(f"belief.{state}", "", [(row.belief or {}).get(state) for row in rows]) for state in states),
    ]


def _draw_urgency(study: Study, rows: Sequence[AssetAdvice], figure: Figure) -> None:
    axes = figure.subplots()
    labels = [f"{style.shorten(row.asset, 20)}: {style.shorten(row.action, 16)}" for row in rows]
    axes.barh(range(len(rows)), [row.cost_of_skipping or 0 for row in rows], color=style.BLUE, height=0.7)
    style.names_down(axes, labels, margin=0.6)
    style.amounts_across(axes, wording.with_unit("Cost of skipping", study.currency))
