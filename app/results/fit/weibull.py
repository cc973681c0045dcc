"""The result of `fit weibull`."""

from collections.abc import Sequence

from wearsim.analysis.fitting.estimate import Estimate
from wearsim.report.blocks import Block, Facts, Text
from wearsim.results.fit.life_charts import probability_plot
from wearsim.results.fit.records import METHOD, RecordsFit, estimates, facts, group_verdict


class WeibullFit(RecordsFit):
    """A Weibull distribution fitted to failure records. Ages and `scale` are in the records' `unit`."""

    @property
    def title(self) -> str:
        return f"Weibull fit: {self._fits.whole.name}"

    def _answer(self, doubts: Sequence[Text]) -> list[Block]:
        fits = self._fits
        lead: list[Block] = [] if fits.groups else [Facts(facts(fits)), Text(_wear(fits.whole.fit))]
        return [
            *lead,
            *doubts,
            estimates(fits),
            *group_verdict(fits),
            probability_plot(fits),
            Text(METHOD, "aside"),
        ]


def _wear(fit: Estimate) -> str:
    low, high = fit.ci["shape"]
    if low > 1:
        return "The shape is above 1: failures grow likelier with age, so preventive work can pay."
    if high < 1:
        return "The shape is below 1: failures grow rarer with age, so replacing by age does not pay."
    return "The shape may well be 1: these records do not show that failures depend on age."
