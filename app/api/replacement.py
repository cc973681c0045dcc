"""`replacement`."""

from wearsim.analysis.replacement import can_be_replaced, replacement_ages
from wearsim.api.arguments import PathLike, StudyLike, load_study
from wearsim.results.replacement import Replacement
from wearsim.support.errors import listing, refusal, warn

_NEEDED = (
    'an ageing model, an action with restore, and no decide = "once"; one that retires also a discount_rate'
)


def replacement(study: StudyLike, *, out: PathLike | None = None) -> Replacement:
    """At what age each asset is best replaced, what is due now, and what another age would cost.

    Assets are kept for ever, at the least total cost. The horizon, the goal and the crews play no part.
    """
    study = load_study(study)
    kinds = [kind for kind in study.types if can_be_replaced(study, kind)]
    if not kinds:
        raise refusal(
            study.origin.file, "types", "no type has an age to be replaced at", f"One needs {_NEEDED}."
        )
    pairs = zip(study.types, study.members, strict=True)
    if others := [kind.name for kind, members in pairs if len(members) and kind not in kinds]:
        warn(
            study.origin.file,
            "types",
            f"{listing(others)} cannot be replaced by age",
            f"A type needs {_NEEDED}.",
        )
    found = sorted((replacement_ages(study, kind) for kind in kinds), key=lambda each: -len(each.assets))
    return Replacement(study, found)._saved_to(out)
