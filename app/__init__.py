"""Find the best maintenance policy for a fleet or a power network, and test it by simulation.

The names in `__all__` are the whole public surface. Each is imported when it is first used, so that
`import wearsim` and `wearsim --help` stay quick.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wearsim.api.advise import advise
    from wearsim.api.arguments import load_study
    from wearsim.api.choose import choose
    from wearsim.api.compare import compare
    from wearsim.api.evaluate import evaluate
    from wearsim.api.example import example
    from wearsim.api.experiment import (
        experiment_corrective,
        experiment_methods,
        experiment_rolling,
        experiment_sweep,
    )
    from wearsim.api.fit_life import fit_life
    from wearsim.api.fit_markov import fit_markov
    from wearsim.api.fit_weibull import fit_weibull
    from wearsim.api.importing import import_study
    from wearsim.api.init import init
    from wearsim.api.model import model
    from wearsim.api.optimize import optimize
    from wearsim.api.pareto import pareto
    from wearsim.api.replacement import replacement
    from wearsim.api.run import run
    from wearsim.api.simulate import simulate
    from wearsim.api.size import size
    from wearsim.api.stress import stress
    from wearsim.api.validate import validate
    from wearsim.policies.policy import Policy
    from wearsim.results.result import Result
    from wearsim.scenarios.study import Study
    from wearsim.sim.agents.asset import Asset
    from wearsim.sim.agents.crews import Crew
    from wearsim.sim.protocol import AssetView, FleetView
    from wearsim.support.errors import InputError, InputWarning

__version__ = "0.1.0"
__all__ = [
    "Asset",
    "AssetView",
    "Crew",
    "FleetView",
    "InputError",
    "InputWarning",
    "Policy",
    "Result",
    "Study",
    "advise",
    "choose",
    "compare",
    "evaluate",
    "example",
    "experiment_corrective",
    "experiment_methods",
    "experiment_rolling",
    "experiment_sweep",
    "fit_life",
    "fit_markov",
    "fit_weibull",
    "import_study",
    "init",
    "load_study",
    "model",
    "optimize",
    "pareto",
    "replacement",
    "run",
    "simulate",
    "size",
    "stress",
    "validate",
]

_HOMES = {
    "Asset": "sim.agents.asset",
    "AssetView": "sim.protocol",
    "Crew": "sim.agents.crews",
    "FleetView": "sim.protocol",
    "InputError": "support.errors",
    "InputWarning": "support.errors",
    "Policy": "policies.policy",
    "Result": "results.result",
    "Study": "scenarios.study",
    "import_study": "api.importing",
    "load_study": "api.arguments",
} | {name: "api.experiment" for name in __all__ if name.startswith("experiment_")}

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'wearsim' has no attribute {name!r}")
        return getattr(importlib.import_module(f"wearsim.{_HOMES.get(name, f'api.{name}')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
