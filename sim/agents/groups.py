"""The groups of one replication: which are down, what that costs, and whose turn it is for planned work."""

from wearsim.scenarios.groups import NONE, Groups
from wearsim.sim.agents.recorder import Recorder


class GroupStates:
    """It is told when an asset goes down, comes up, or gets work."""

    def __init__(self, groups: Groups, recorder: Recorder) -> None:
        self._groups, self._recorder, self._calendar = groups, recorder, recorder.calendar
        self._parent: list[int] = groups.parent.tolist()
        self._spare: list[int] = groups.spare.tolist()
        self._of_asset: list[int] = groups.of_asset.tolist()

    def begin(self) -> None:
        """Start a replication."""
        self._down = [0] * len(self._parent)  # members
        self._since: dict[int, float] = {}  # by group that is down: its hours are booked until then
        self._visited = [-1] * len(self._parent)  # the last period with work

    def is_down(self, group: int) -> bool:
        return self._down[group] > self._spare[group]

    def change(self, asset: int, step: int, now: float) -> None:
        """An asset has gone down, with a `step` of 1, or come up, with -1."""
        group = self._of_asset[asset]
        while group != NONE:
            was_down = self.is_down(group)
            self._down[group] += step
            if was_down == self.is_down(group):
                return
            if was_down:
                self._book(group, self._since.pop(group), now)
            else:
                self._since[group] = now
            group = self._parent[group]

    def has_one_to_spare(self, asset: int) -> bool:
        """Whether an asset that is up may be taken down now, without a group that has spares going down."""
        group = self._of_asset[asset]
        while group != NONE and not self._spare[group] and not self._down[group]:
            group = self._parent[group]
        return group == NONE or not self._spare[group] or self._down[group] < self._spare[group]

    def visit(self, asset: int) -> None:
        """It gets an action other than its first."""
        group, period = self._of_asset[asset], self._calendar.period
        while group != NONE and self._visited[group] != period:
            self._visited[group] = period
            self._recorder.setup(self._groups, group)
            group = self._parent[group]

    def close_period(self) -> None:
        for group, since in sorted(self._since.items()):
            self._book(group, since, self._calendar.period_end)
            self._since[group] = self._calendar.period_end

    def _book(self, group: int, since: float, now: float) -> None:
        """Only hours inside the horizon count."""
        if since < self._calendar.period_end and since < now:
            self._recorder.outage(self._groups, group, since, min(now, self._calendar.period_end))
