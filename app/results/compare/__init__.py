"""`compare`: policies by scenarios, on common random numbers."""

from typing import Any

from wearsim.analysis.comparison import FAMILY_CONFIDENCE, ComparedPolicy, ComparedScenario
from wearsim.report.blocks import Section
from wearsim.results.compare.findings import findings
from wearsim.results.compare.sections import evidence
from wearsim.results.result import StudyResult


class Comparison(StudyResult):
    """Each policy in each scenario, and how it differs from the first policy."""

    _scenarios: list[ComparedScenario]
    _seed: int

    @property
    def title(self) -> str:
        count, scenarios = len(self._scenarios[0].policies), len(self._scenarios)
        where = f" in {scenarios:,} scenarios" * (scenarios > 1)
        return f"{self.study.name}: {count:,} {'policy' if count == 1 else 'policies'}{where}"

    @property
    def replications(self) -> int:
        return self._scenarios[0].replications

    @property
    def mean_costs(self) -> dict[str, float]:
        """By policy: its simulated mean total cost in the first scenario, which by default is `base`."""
        return {policy.name: policy.summaries["total_cost"].mean for policy in self._scenarios[0].policies}

    @property
    def exceed_probabilities(self) -> dict[str, float]:
        """By policy: the chance that it breaks any limit, in the first scenario."""
        return {policy.name: policy.any_limit_broken for policy in self._scenarios[0].policies}

    def _data(self) -> dict[str, Any]:
        names = list(self.mean_costs)
        rows = [(scenario.name, policy) for scenario in self._scenarios for policy in scenario.policies]
        differences = [_difference_data(*row, names[0]) for row in rows if row[1].differences]
        plans = {scenario.name: scenario.reoptimised for scenario in self._scenarios}
        return {
            "policies": names,
            "scenarios": list(plans),
            "replications": self.replications,
            "seed": self._seed,
            "correction": {
                "method": "bonferroni",
                "comparisons": len(differences),
                "level": FAMILY_CONFIDENCE,
            },
            "differences": differences,
            "results": [_policy_data(*row) for row in rows],
            "reoptimised": {
                name: plan and {"feasible": plan.feasible, "optimiser_blind_to": plan.ignored}
                for name, plan in plans.items()
            },
        }

    def _sections(self) -> list[Section]:
        blocks = [*findings(self.study, self._scenarios), *evidence(self.study, self._scenarios)]
        return [Section("Policies compared", blocks)]


def _difference_data(scenario: str, policy: ComparedPolicy, baseline: str) -> dict[str, Any]:
    metrics = {
        name: each._asdict() | {"significant": each.is_significant}
        for name, each in policy.differences.items()
    }
    names = {"policy": policy.name, "baseline": baseline, "scenario": scenario}
    return names | {"objective": metrics.pop("objective"), "metrics": metrics}


def _policy_data(scenario: str, policy: ComparedPolicy) -> dict[str, Any]:
    metrics = {name: summary.to_dict() for name, summary in policy.summaries.items()}
    same = ("engine", "chance_cheapest", "chance_best", "any_limit_broken", "meets_limits")
    return {
        "policy": policy.name,
        "scenario": scenario,
        "metrics": metrics,
        "objective": metrics.pop("objective"),
        "regret": policy.regret and policy.regret._asdict(),
    } | {key: getattr(policy, key) for key in same}
