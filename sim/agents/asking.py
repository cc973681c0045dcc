"""Asking a policy for its decisions, and saying exactly where one went wrong."""

import copy
import reprlib
import traceback
from pathlib import Path

from wearsim.scenarios.errors import InputError, refusal, suggest
from wearsim.sim.protocol import AssetView, CustomPolicy, policy_name


def fresh_policy(policy: CustomPolicy) -> CustomPolicy:
    """The policy as a new replication needs it: with no memory of another."""
    try:
        if isinstance(policy, type):
            policy = policy()
        elif not hasattr(policy, "reset"):
            return copy.deepcopy(policy)
        getattr(policy, "reset", lambda: None)()
    except Exception as error:
        cure = "Give an object that can be copied, or that has a reset() method that works."
        problem = f"it could not be made ready for a replication: {_described(error)}"
        raise refusal("", f"policy {policy_name(policy)}", problem, cure) from error
    return policy


def crashed(policy: CustomPolicy, asset: AssetView, period: int, error: Exception) -> InputError:
    line = traceback.extract_tb(error.__traceback__)[-1]
    problem = f"decide() raised {_described(error)}"
    return refusal(
        "", _place(policy, asset, period), problem, f"See {Path(line.filename).name}, line {line.lineno}."
    )


def unknown_action(policy: CustomPolicy, asset: AssetView, period: int, answer: object) -> InputError:
    problem = f"decide() returned {reprlib.repr(answer)}, which is not an action of type '{asset.type}'"
    cure = suggest(answer if isinstance(answer, str) else "", asset.actions)
    return refusal("", _place(policy, asset, period), problem, cure)


def _place(policy: CustomPolicy, asset: AssetView, period: int) -> str:
    return f"policy {policy_name(policy)}, asset '{asset.id}', period {period}"


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".rstrip(".: ")
