"""Finding a policy by what the user calls it."""

import os
from pathlib import Path

from wearsim.policies.plan_table import read_plan
from wearsim.policies.policy import Policy
from wearsim.policies.policy_file import parse_policy
from wearsim.policies.rules import ALWAYS, always, do_nothing, named_rule
from wearsim.scenarios.study import Study
from wearsim.support import limits
from wearsim.support.errors import refusal, suggest
from wearsim.support.reading import read_bytes, read_text

OPTIMAL = "optimal"


def policy_path(study: Study, name: str | Path) -> Path | None:
    """The file that a policy's name stands for, or None for a built-in policy or a rule."""
    if isinstance(name, str) and (name in (OPTIMAL, "none", *study.spec.policies) or name.startswith(ALWAYS)):
        return None
    return Path(name)


def find_policy(study: Study, name: str | Path) -> Policy:
    """Any policy but `optimal`, which takes an optimiser."""
    path = policy_path(study, name)
    if path is not None:
        return _read(study, path)
    name = str(name)
    if name.startswith(ALWAYS):
        return always(study, name.removeprefix(ALWAYS))
    return do_nothing(study) if name == "none" else named_rule(study, name)


def _read(study: Study, path: Path) -> Policy:
    if not path.suffix and len(path.parts) < 2 and not os.path.exists(path):  # noqa: PTH110 (it never raises)
        actions = dict.fromkeys(ALWAYS + name for kind in study.types for name in kind.action_names[1:])
        known = [OPTIMAL, "none", *study.spec.policies, *actions]
        raise refusal(
            study.origin.file, "policy", f"'{path}' is neither a policy nor a file", suggest(str(path), known)
        )
    if path.suffix.lower() == ".json" or read_bytes(path, limits.TABLE_BYTES).startswith(b"{"):
        return parse_policy(study, read_text(path, limits.TABLE_BYTES), path)
    return read_plan(study, path)
