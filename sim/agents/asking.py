"""Asking a policy for its decisions, and saying exactly where one went wrong."""

import copy
import reprlib
import traceback
from pathlib import Path

from wearsim.sim.protocol import AssetView, CustomPolicy, policy_name
from wearsim.support.errors import InputError, refusal, suggest

_SIGNATURE = "Define it as decide(self, asset, fleet)."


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
    """It points to the last line in the policy's own file, and not into a library that this called."""
    _, *inside = traceback.extract_tb(error.__traceback__)
    line = [each for each in inside if each.filename == inside[0].filename][-1] if inside else None
    cure = f"See {Path(line.filename).name}, line {line.lineno}." if line else _SIGNATURE
    problem = f"decide() raised {_described(error)}"
    return refusal("", _place(policy, asset, period), problem, cure)


def unknown_action(policy: CustomPolicy, asset: AssetView, period: int, answer: object) -> InputError:
    problem = f"decide() returned {reprlib.repr(answer)}, which is not an action of type '{asset.type}'"
    cure = suggest(answer if isinstance(answer, str) else "", asset.actions)
    return refusal("", _place(policy, asset, period), problem, cure)


def _place(policy: CustomPolicy, asset: AssetView, period: int) -> str:
    return f"policy {policy_name(policy)}, asset '{asset.id}', period {period}"


def _described(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".rstrip(".: ")
