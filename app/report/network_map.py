"""The report's section with a map of the network: where its FEC comes from, and where the work goes."""

from functools import partial

import numpy as np

from wearsim.analysis.network_map import Places, by_stretch, places, stretches, weightiest_feeders
from wearsim.policies.closed_forms.expected import Expected
from wearsim.policies.policy import Policy
from wearsim.report import style, wording
from wearsim.report.blocks import Block, Chart, Section, Text
from wearsim.report.network_drawing import WIDTH, Drawing, Scale, draw_network
from wearsim.report.plan import planned_work
from wearsim.scenarios.study import Study
from wearsim.support.arrays import Floats

# From light to dark, so that they can be told apart in grey too
_HARM_COLOURS = ("#F2C94C", "#F2994A", "#DE4F33", "#A3195B", "#3B0F70")
_WORK_COLOURS = ("#A5D66F", "#43B7A5", "#2589BD", "#2450A0", "#0B1550")
_LARGEST_SCHEMATIC = 3_000  # branches. Of a larger one, only some feeders can be made out:
_FEEDERS_SHOWN, _BRANCHES_SHOWN = 20, 1_500


def map_sections(expected: Expected | None, policy: Policy) -> list[Section]:
    """Nothing for a study without a network."""
    if expected is None or (network := expected.study.network) is None or len(network.branches) < 2:
        return []
    study, located = expected.study, places(network)
    fec = 100 * expected.by_asset["fec"] / (expected.totals["fec"] or 1.0)
    charts: list[Block] = [
        _chart(study, located, name, caption, by_asset, scale)
        for name, caption, by_asset, scale in (
            ("map_fec", "Where the FEC comes from", fec, Scale("Share of the FEC", "%", _HARM_COLOURS)),
            ("map_work", "Where the work goes", *_work(expected, policy)),
        )
        if (by_asset[study.assets.branch >= 0] > 0).any()
    ]
    return [Section("On the network", [*charts, Text(_how_to_read(study, located), "aside")])] * bool(charts)


def _work(expected: Expected, policy: Policy) -> tuple[Floats, Scale]:
    """What is spent on each asset, or its number of jobs where they are all free."""
    study, spent = expected.study, expected.by_asset["preventive_cost"]
    if (spent > 0).any():
        title = wording.with_unit("Preventive cost", style.shorten(study.currency, 4))
        return spent, Scale(title, "", _WORK_COLOURS)
    jobs = np.bincount(planned_work(study, policy).asset, minlength=len(study.assets))
    return jobs.astype(float), Scale("Jobs", "", _WORK_COLOURS)


def _chart(
    study: Study, located: Places | None, name: str, caption: str, by_asset: Floats, scale: Scale
) -> Chart:
    assert study.network is not None
    shown, is_head = np.arange(len(study.network.branches)), study.network.topology.parents < 0
    if located is None and len(shown) > _LARGEST_SCHEMATIC and is_head.sum() > 1:
        shown = weightiest_feeders(study, by_asset, _FEEDERS_SHOWN, _BRANCHES_SHOWN)
        share = wording.percent(by_asset[np.isin(study.assets.branch, shown)].sum() / by_asset.sum())
        caption += f": the top {is_head[shown].sum():,} of {is_head.sum():,} feeders, with {share} of it"
    drawing = Drawing(study.network, shown, stretches(study)[shown], located)
    draw = partial(draw_network, drawing, by_stretch(study, by_asset)[shown], scale)
    return Chart(name, caption, draw, drawing.height, WIDTH)


def _how_to_read(study: Study, located: Places | None) -> str:
    sentences = [
        f"A branch has the colour of its assets together, over {wording.count(study.horizon, study.period)} "
        "of this policy. FEC counts where the outage begins, whoever is cut off."
    ]
    first = stretches(study)
    if (first != np.arange(len(first))).any():
        sentences.append("A branch with no asset and no device is drawn as part of the one that feeds it.")
    if located is None:
        sentences.append("This schematic is not to scale: for a map, give coordinates in network.buses.")
    elif guessed := located.guessed:
        sentences.append(f"Buses without coordinates ({guessed:,}) are drawn at the nearest one above them.")
    if off := int((study.assets.branch < 0).sum()):
        sentences.append(f"Assets on no branch ({off:,}) are not shown.")
    return " ".join(sentences)
