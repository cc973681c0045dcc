"""Distributions: of a duration, and of a parameter that is not known exactly."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from wearsim.scenarios.schema.fields import NonNegative, Number, Positive, Spec, by_shape, key


class Exponential(Spec):
    """An exponential distribution."""

    distribution: Literal["exponential"] = key("The family.")
    mean: NonNegative = key("The mean.")


class Lognormal(Spec):
    """A lognormal distribution, given by the mean and spread of the value, not of its logarithm."""

    distribution: Literal["lognormal"] = key("The family.")
    mean: Positive = key("The mean.")
    sd: NonNegative = key("The standard deviation.")


class Triangular(Spec):
    """A triangular distribution."""

    distribution: Literal["triangular"] = key("The family.")
    low: NonNegative = key("The least value.")
    mode: NonNegative = key("The likeliest value.")
    high: NonNegative = key("The greatest value.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError("low, mode and high are out of order|Make low <= mode <= high.")
        return self


class Uniform(Spec):
    """A uniform distribution, for an uncertain parameter only."""

    distribution: Literal["uniform"] = key("The family.")
    low: Number = key("The least value.")
    high: Number = key("The greatest value.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("low is above high|Make low <= high.")
        return self


class Normal(Spec):
    """A normal distribution, for an uncertain parameter only."""

    distribution: Literal["normal"] = key("The family.")
    mean: Number = key("The mean.")
    sd: NonNegative = key("The standard deviation.")


RandomHours = Annotated[Exponential | Lognormal | Triangular, Field(discriminator="distribution")]
Hours = Annotated[
    Annotated[NonNegative, Tag("<value>")] | Annotated[RandomHours, Tag("<table>")],
    by_shape('a number of hours, or a table such as {distribution = "exponential", mean = 8}'),
]
Distribution = Annotated[
    Exponential | Lognormal | Triangular | Uniform | Normal, Field(discriminator="distribution")
]
