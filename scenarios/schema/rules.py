"""`[policies.NAME]`: the usual maintenance rules."""

from typing import Annotated, Literal

from pydantic import Field

from wearsim.scenarios.schema.fields import Name, NonNegative, Share, Spec, Whole, key


class RuleSpec(Spec):
    """What every rule has."""

    types: tuple[Name, ...] | None = key("The types it covers. If left out, all that it fits.", None)


class PeriodicRule(RuleSpec):
    """Act in periods `start`, `start` + `every`, and so on."""

    rule: Literal["periodic"] = key("The kind of rule.")
    action: Name = key("What is done.")
    every: Annotated[Whole, Field(ge=1)] = key("The interval.", unit="periods")
    start: Annotated[Whole, Field(ge=1)] | None = key(
        "The first period with work. If left out, `every`.", None
    )


class AgeRule(RuleSpec):
    """Act on an asset of an ageing model that starts a period at least this old."""

    rule: Literal["age"] = key("The kind of rule.")
    action: Name = key("What is done.")
    age: NonNegative = key(
        "Virtual age, counted as if the asset had never been down; in its type's `unit`, if it has one.",
        unit="periods",
    )


class ReadingRule(RuleSpec):
    """Act on the latest reading of a `markov` asset."""

    rule: Literal["reading"] = key("The kind of rule.")
    actions: dict[str, Name] = key("By reading: what is done. Other readings get the first action.")


class BeliefRule(RuleSpec):
    """Act when a `markov` asset is likely enough to be in a state."""

    rule: Literal["belief"] = key("The kind of rule.")
    action: Name = key("What is done.")
    state: Name = key("The state to watch for.")
    above: Share = key("Act when its probability exceeds this.")


Rule = PeriodicRule | AgeRule | ReadingRule | BeliefRule
AnyRule = Annotated[Rule, Field(discriminator="rule")]
