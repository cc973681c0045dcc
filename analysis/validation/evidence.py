"""What a set of replications says about a policy: summaries, verdicts, limits and the model gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from wearsim.analysis.statistics import Summary, share_interval, summarize
from wearsim.analysis.validation.model_gap import ModelGap, model_gap
from wearsim.analysis.validation.rare_events import rare_variance
from wearsim.analysis.validation.verdicts import Judgement, judge
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.scenarios.goal import Limit
from wearsim.scenarios.metrics import METRICS
from wearsim.scenarios.study import Study
from wearsim.sim.protocol import AnyPolicy, policy_name
from wearsim.sim.samples import Samples


class LimitRisk(NamedTuple):
    limit: Limit
    mean: float
    probability: float  # that it is broken
    interval: tuple[float, float]
    error: float  # the standard error of the mean


@dataclass(frozen=True, eq=False)
class Evidence:
    study: Study
    policy_name: str
    expected: Expected | None
    samples: Samples
    margin: float
    summaries: dict[str, Summary]
    judgements: dict[str, Judgement]
    risks: list[LimitRisk]
    any_limit_broken: float  # the chance, in one replication
    gaps: dict[str, ModelGap]  # for each metric that differs

    def chance_of_any(self, risks: Sequence[LimitRisk]) -> tuple[float, tuple[float, float]]:
        share, count = self.samples.share_breaking(risk.limit for risk in risks), self.samples.replications
        return share, share_interval(round(share * count), count)

    def to_dict(self) -> dict[str, Any]:
        samples = self.samples
        exceed: dict[str, list[float]] = {}
        for risk in self.risks:
            if risk.limit.period is not None:
                exceed.setdefault(risk.limit.metric, []).append(risk.probability)
        return {
            "policy": self.policy_name,
            "replications": samples.replications,
            "engine": samples.engine,
            "seconds": samples.seconds,
            "seed": samples.seed,
            "audited": samples.audited,
            "metrics": {name: self._metric(name) for name in self.summaries},
            "mean_by_period": samples.period_mean,
            "exceed_probability": exceed,
            "exceed_in_some_period": {
                risks[0].limit.metric: self.chance_of_any(risks)[0]
                for risks in by_goal_entry(self.risks)
                if risks[0].limit.period
            },
            "limits": [
                vars(risk.limit)
                | {"mean": risk.mean, "exceed_probability": risk.probability, "ci": risk.interval}
                for risk in self.risks
            ],
            "any_limit_broken": self.any_limit_broken,
            "model_gap": {
                name: {
                    "types": [{"type": kind, "difference": part} for kind, part in gap.types],
                    "periods": [{"period": period, "difference": part} for period, part in gap.periods],
                    "causes": gap.causes,
                }
                for name, gap in self.gaps.items()
            },
        }

    def _metric(self, name: str) -> dict[str, Any]:
        keys = {
            "verdict": "verdict",
            "difference": "difference",
            "margin": "margin",
            "p_value": "p_value",
            "replications_needed": "needed",
        }
        judged = {key: getattr(self.judgements.get(name), field, None) for key, field in keys.items()}
        return (
            {"expected": self.expected and self.expected.totals[name]}
            | self.summaries[name].to_dict()
            | judged
        )


def by_goal_entry(risks: Sequence[LimitRisk]) -> list[list[LimitRisk]]:
    """The periods of one period limit belong together."""
    entries: dict[tuple[str, bool], list[LimitRisk]] = {}
    for risk in risks:
        entries.setdefault((risk.limit.metric, risk.limit.period is None), []).append(risk)
    return list(entries.values())


def weigh_evidence(
    study: Study, policy: AnyPolicy, expected: Expected | None, samples: Samples, margin: float
) -> Evidence:
    summaries = {
        name: summarize(samples.totals[name], higher_is_better=METRICS[name].higher_is_better)
        for name in study.metrics
    }
    judgements, gaps = {}, {}
    if expected is not None and isinstance(policy, Policy):
        judgements = judge(samples.totals, expected.totals, margin, rare_variance(expected, policy, samples))
        gaps = {
            name: model_gap(expected, policy, samples, name)
            for name, each in judgements.items()
            if each.verdict == "differs"
        }
    risks = []
    for limit in study.goal.limits:
        broken = limit.broken_by(samples.of(limit))
        interval = share_interval(int(broken.sum()), len(broken))
        risks.append(
            LimitRisk(
                limit,
                float(samples.of(limit).mean()),
                float(broken.mean()),
                interval,
                float(samples.of(limit).std() / len(broken) ** 0.5),
            )
        )
    name, any_broken = policy_name(policy), samples.share_breaking(study.goal.limits)
    return Evidence(study, name, expected, samples, margin, summaries, judgements, risks, any_broken, gaps)
