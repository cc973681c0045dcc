"""A store of spares for one type, reordered one for one."""

import heapq
import itertools

import simpy
from simpy.events import ProcessGenerator
from simpy.resources.container import ContainerGet

from wearsim.scenarios.asset_types import duration_of
from wearsim.scenarios.schema.operations import Spares
from wearsim.sim.draws import LEAD_HOURS, draw_hours, law_of

Urgency = tuple[float, float]  # the least goes first


class _Claim(ContainerGet):
    def __init__(self, store: "Store", urgency: Urgency) -> None:
        self.urgency = urgency
        super().__init__(store, 1)


class _MostUrgentFirst:
    """A queue for SimPy, which only ever serves its head. SimPy's own sorts itself at each arrival."""

    def __init__(self) -> None:
        self._heap: list[tuple[Urgency, int, _Claim]] = []
        self._arrivals = itertools.count()

    def __len__(self) -> int:
        return len(self._heap)

    def __getitem__(self, head: int) -> _Claim:
        return self._heap[head][-1]

    def append(self, claim: _Claim) -> None:
        heapq.heappush(self._heap, (claim.urgency, next(self._arrivals), claim))

    def pop(self, head: int) -> _Claim:
        return heapq.heappop(self._heap)[-1]


class Store(simpy.Container):
    GetQueue = _MostUrgentFirst  # type: ignore[assignment]

    def __init__(self, env: simpy.Environment, spares: Spares) -> None:
        super().__init__(env, init=spares.stock)
        self.env = env
        self._lead_hours = law_of(duration_of(spares.lead_hours))

    def claim(self, urgency: Urgency, key: int, index: int) -> simpy.Event:
        """Ask for a spare, and order another. `key` and `index` address the failure's draws."""
        self.env.process(self._deliver(draw_hours(self._lead_hours, key, LEAD_HOURS, index)))
        return _Claim(self, urgency)

    def _deliver(self, hours: float) -> ProcessGenerator:
        yield self.env.timeout(hours)
        self.put(1)
