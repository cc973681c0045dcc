"""`advise`."""

from collections.abc import Sequence
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from wearsim.analysis.advice.observations import from_history, from_log, without_history
from wearsim.analysis.advice.work_list import work_list
from wearsim.api.arguments import (
    Columns,
    PathLike,
    PolicyLike,
    StudyLike,
    TableLike,
    as_list,
    choose_built_in,
    load_log,
    load_study,
)
from wearsim.policies.policy import Policy
from wearsim.policies.thresholds import follows_thresholds
from wearsim.results.advise import Advice
from wearsim.scenarios.study import Study
from wearsim.scenarios.tables import Names
from wearsim.support import limits
from wearsim.support.arrays import Floats, Ints
from wearsim.support.errors import Faults, listing, refusal


def advise(
    study: StudyLike,
    *,
    asset: str | None = None,
    history: str | Sequence[str] | None = None,
    log: TableLike | None = None,
    period: int | None = None,
    age: float | None = None,
    start: int | None = None,
    columns: Columns = (),
    policy: PolicyLike = "optimal",
    ignore_operations: bool = False,
    seed: int = 0,
    out: PathLike | None = None,
) -> Advice:
    """What to do now: each asset's belief, action and cost to go, the most urgent first.

    `history` has one asset's readings and actions in turn, such as "L,operate,M,operate+failed,-".
    `log` is the whole fleet's inspection log, a table file or a DataFrame; `asset` then picks one asset.
    `period` is the present one, by default the last that they tell of. `start` is the number that a log
    gives to the study's period 1, and `columns` maps its own headers to ours. `age` is the present age of
    one asset that is maintained by age, in its type's unit.
    """
    study = load_study(study)
    _check(study, history is not None, log is not None, period, start)
    assets, sources = _assets(study, asset, history is not None), tuple[Path, ...]()
    read_as = dict[str, dict[str, str]]()
    period = None if period is None else int(period)
    if history is not None:
        steps = history if isinstance(history, str) else as_list(history)
        observed = from_history(study, int(assets[0]), steps, period)
    elif log is not None:
        entries, sources = load_log(log, columns, study)
        read_as["log"] = entries.columns
        observed = from_log(study, assets, entries, period, start)
    else:
        observed = without_history(study, assets, period or 1)
    chosen, inputs = choose_built_in(study, policy, seed, ignore_operations)
    if age is not None:
        observed = observed._replace(ages=_given_age(study, chosen, assets, age))
    rows = work_list(study, chosen, observed)
    advice = Advice(study, chosen, observed.period, rows, _sources=inputs + sources, _columns=read_as)
    return advice._saved_to(out)


def _check(study: Study, has_history: bool, has_log: bool, period: object, start: object) -> None:
    faults = Faults()
    if has_history and has_log:
        faults.add("", "--history", "it cannot go with --log", "Give one of the two.")
    if period is not None and not (isinstance(period, Integral) and 1 <= int(period) <= study.horizon):
        faults.add(
            "", "--period", f"{period!r} is not in the horizon", f"Give one from 1 to {study.horizon}."
        )
    if start is not None and not (has_log and isinstance(start, Integral) and abs(int(start)) < 10**9):
        cure = "With --log, give the log's number for the study's period 1."
        faults.add("", "--start", f"{start!r} is not a period of a log", cure)
    faults.raise_any()


def _given_age(study: Study, policy: Policy, assets: Ints, age: object) -> Floats:
    if isinstance(age, bool) or not (isinstance(age, Real) and 0 <= float(age) <= limits.MAGNITUDE):
        raise refusal("", "--age", f"{age!r} is not an age", "Give a number of 0 or more.")
    if len(assets) > 1:
        raise refusal("", "--age", "it is not clear whose age this is", "Give --asset.")
    if not follows_thresholds(policy)[assets[0]]:
        problem = f"'{study.assets.ids[assets[0]]}' is not maintained by age under '{policy.name}'"
        raise refusal(
            study.origin.file, "--age", problem, 'Give its type decide = "by_age", or its age in the study.'
        )
    return np.asarray(float(age) / study.assets.usage)


def _assets(study: Study, asset: str | None, only_one: bool) -> Ints:
    """The assets asked about. A history needs no name when only one asset could have it."""
    if asset is not None:
        names = Names(study.assets.ids)
        if (index := names.find(str(asset))) is None:
            raise refusal(
                study.origin.file, "--asset", f"there is no asset '{asset}'", names.cure(str(asset))
            )
        return np.array([index])
    if not only_one or len(study.assets) == 1:
        return np.arange(len(study.assets))
    has_chain = np.array([kind.chain is not None for kind in study.types])
    markov = np.flatnonzero(has_chain[study.assets.type_index])
    if len(markov) != 1:
        ids = listing(study.assets.ids[index] for index in markov)
        cure = (
            f"Give --asset, one of: {ids}." if ids else "Only markov assets have one: give --period instead."
        )
        raise refusal(study.origin.file, "--history", "it is not clear whose history this is", cure)
    return markov
