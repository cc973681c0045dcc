"""What a set of replications says about a policy: summaries, verdicts, limits and the model gap."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wearsim.analysis.statistics import Summary, share_interval, summarize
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


class Gap(NamedTuple):
    """Simulated minus expected, split two ways. Each adds up to the whole; the largest parts come first."""

    types: list[tuple[str, float]]
    periods: list[tuple[int, float]]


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
    any_limit_broken: float  # the chance, in one future
    gaps: dict[str, Gap]  # for each metric that differs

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
            name: _gap(expected, samples, name)
            for name, each in judgements.items()
            if each.verdict == "differs"
        }
    risks = []
    for limit in study.goal.limits:
        broken = limit.broken_by(samples.of(limit))
        interval = share_interval(int(broken.sum()), len(broken))
        risks.append(LimitRisk(limit, float(samples.of(limit).mean()), float(broken.mean()), interval))
    name, any_broken = policy_name(policy), samples.share_breaking(study.goal.limits)
    return Evidence(study, name, expected, samples, margin, summaries, judgements, risks, any_broken, gaps)


def _gap(expected: Expected, samples: Samples, metric: str) -> Gap:
    study = expected.study
    parts = ((samples.by_type - expected.by_type) * study.figure(metric).weights).sum(axis=-1)
    sign = np.sign(parts.sum())
    types = zip((kind.name for kind in study.types), parts.sum(axis=1).tolist(), strict=True)
    periods = enumerate(parts.sum(axis=0).tolist(), start=1)
    return Gap(
        sorted(types, key=lambda part: -sign * part[1]), sorted(periods, key=lambda part: -sign * part[1])
    )
