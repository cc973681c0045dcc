"""`[choice]`: how much each criterion counts when a point of the front is chosen."""

from wearsim.scenarios.schema.fields import NonNegative, Spec, key


class ChoiceSpec(Spec):
    """The criteria of `choose` and their weights."""

    weights: dict[str, NonNegative] = key("By criterion: its weight.", {})
