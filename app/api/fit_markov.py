"""`fit markov`."""

from collections.abc import Sequence
from numbers import Integral

from wearsim.analysis.fitting.markov import MOST_STATES, fit_chain
from wearsim.api.arguments import Columns, PathLike, TableLike, as_list, load_log
from wearsim.results.fit.markov import MarkovFit
from wearsim.scenarios.records.inspections import MOST_READINGS, LogOptions, read_inspections
from wearsim.scenarios.schema.study import PERIOD_HOURS
from wearsim.support.errors import Faults, suggest

MOST_RESTARTS = 1_000
_RENEWS = {None: (False, True), "minimal": (False,), "renew": (True,)}


def fit_markov(
    log: TableLike,
    *,
    states: int | str | Sequence[str] | None = None,
    readings: str | Sequence[str] = (),
    type: str | None = None,
    period: str | None = None,
    idle: str | None = None,
    inspections: str | Sequence[str] = (),
    after_failure: str | None = None,
    reversible: bool = False,
    columns: Columns = (),
    restarts: int = 12,
    seed: int = 0,
    out: PathLike | None = None,
) -> MarkovFit:
    """Fit transition and reading matrices to an inspection log, in a table file or a DataFrame.

    `states` is their number or their names, and `readings` their names, best first. `type` names the
    result, and picks its rows if the log has types. `period` is what dates are counted in. `idle` is the
    log's word for no work, and `inspections` are actions that only sharpen the next reading. Unless it is
    `reversible`, wear only worsens. `columns` maps the log's own headers to ours. What is left out, and
    `after_failure` ("minimal" or "renew"), is worked out from the log.
    """
    faults = Faults()
    wanted, ranked = _states(states, faults), _names(readings)
    if ranked and not len(set(ranked)) == len(ranked) in range(2, MOST_READINGS + 1):
        faults.add("", "--readings", "they are not a list of names", f"Give 2 to {MOST_READINGS}, each once.")
    for option, value, known in (
        ("--period", period, PERIOD_HOURS),
        ("--after-failure", after_failure, ("minimal", "renew")),
    ):
        if value is not None and value not in tuple(known):
            faults.add("", option, f"'{value}' is unknown", suggest(str(value), known))
    for option, number, least, most in (
        ("--restarts", restarts, 1, MOST_RESTARTS),
        ("--seed", seed, 0, 2**64 - 1),
    ):
        if not (isinstance(number, Integral) and least <= number <= most):
            faults.add(
                "", option, f"{number!r} is not allowed", f"Give a whole number from {least} to {most:,}."
            )
    faults.raise_any()

    entries, sources = load_log(log, columns)
    kind, idle = (None if word is None else str(word) for word in (type, idle))
    records = read_inspections(entries, LogOptions(kind or None, period, ranked, idle, _names(inspections)))
    fit = fit_chain(
        records, wanted, _RENEWS[after_failure], reversible=reversible, restarts=restarts, seed=seed
    )
    result = MarkovFit(fit, _sources=sources, _columns={"log": fit.model.records.columns})
    result._warn(records.file)
    return result._saved_to(out)


def _names(names: object) -> list[str]:
    words = map(str.strip, names.split(",") if isinstance(names, str) else as_list(names))
    return [word for word in words if word]


def _states(states: object, faults: Faults) -> int | list[str] | None:
    if states is None:
        return None
    names = _names(states)
    counted = len(names) == 1 and names[0] in map(str, range(MOST_STATES + 1))
    if not 2 <= (int(names[0]) if counted else len(names)) <= MOST_STATES or len(set(names)) < len(names):
        cure = f"Give a number from 2 to {MOST_STATES}, or that many different names, such as good,worn,bad."
        faults.add("", "--states", f"{states!r} is not allowed", cure)
    return int(names[0]) if counted else names
