"""Roy's ELECTRE I: an outranking relation and its kernel."""

import numpy as np

from wearsim.support.arrays import Bools, Floats, Ints

_ROUNDING = 1e-9


def outranking(merits: Floats, weights: Floats, concordance: float, discordance: float) -> Bools:
    """[a, b]: enough of the weight finds a as good as b, and no criterion finds it far worse."""
    lag = merits[None, :, :] - merits[:, None, :]
    agreed = (lag <= _ROUNDING) @ weights >= concordance - _ROUNDING
    unopposed = lag.max(axis=2) <= discordance + _ROUNDING
    relation: Bools = agreed & unopposed & ~np.eye(len(merits), dtype=bool)
    return relation


def kernel_layers(outranks: Bools) -> Ints:
    """0 for the kernel, 1 for the kernel of the rest, and so on. Candidates on a cycle count as one.

    No member of a kernel outranks another, and every other candidate is outranked by a member.
    """
    reaches = outranks | np.eye(len(outranks), dtype=bool)
    for _ in range(len(outranks).bit_length()):
        reaches = reaches @ reaches
    together = reaches & reaches.T
    beats = (together @ outranks @ together) & ~together
    layers, left = np.zeros(len(outranks), dtype=np.int64), np.ones(len(outranks), dtype=bool)
    while left.any():
        left &= ~_kernel(beats, left)
        layers += left
    return layers


def _kernel(beats: Bools, among: Bools) -> Bools:
    kernel, undecided = np.zeros_like(among), among.copy()
    while undecided.any():
        unbeaten = undecided & ~(undecided @ beats)
        kernel |= unbeaten
        undecided &= ~unbeaten & ~(unbeaten @ beats)
    return kernel
