"""Baum-Welch (EM) with restarts, sped up by Varadhan and Roland's squared extrapolation."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearsim.analysis.fitting.markov_model import ChainModel, Matrices
from wearsim.support import progress
from wearsim.support.arrays import Floats, Ints

# Added to every count, so that nothing is called impossible only because it has not been seen yet.
PSEUDO_COUNT = 0.02
TOLERANCE = 1e-4  # a cycle that gains less log-likelihood is the last
TRIAL_CYCLES, MOST_CYCLES = 15, 400
TRIAL_STEPS = 20_000  # a restart is tried on about this many periods of history
FINALISTS = 3
JUDGING_CYCLES = 5  # on all the histories, before the finalists are compared
CLEAR_GAIN = 0.1  # in log-likelihood: less is only the same maximum, approached further
LONGEST_STEP = 5.0  # in the logarithm of any probability


class ChainEstimate(NamedTuple):
    model: ChainModel
    vector: Floats
    prior: Floats  # pseudo-counts
    log_likelihood: float
    converged: bool

    @property
    def log_posterior(self) -> float:
        return self.log_likelihood + float(self.prior @ np.log(self.vector))


def estimate(models: Sequence[ChainModel], restarts: int, seed: int) -> ChainEstimate:
    """The likeliest of the models, which share their records. Each gets `restarts` starting points."""
    rng, records = np.random.default_rng(seed), models[0].records
    every = np.arange(records.units)
    sample = rng.permutation(every)[: 1 + records.units * TRIAL_STEPS // len(records.histories.reading)]
    finalists = []
    with progress.task("Fitting", len(models) * (restarts + FINALISTS)) as advance:
        for model in models:
            trials, prior = [], np.full(len(model.row), PSEUDO_COUNT)
            for restart in range(restarts):
                trials.append(_run_em(model, _start(model, restart, rng), prior, sample, TRIAL_CYCLES))
                advance(1)
            for place, trial in enumerate(sorted(trials, key=lambda each: -each.log_posterior)[:FINALISTS]):
                maximum = _run_em(model, trial.vector, prior, sample, MOST_CYCLES)
                maximum = _best_swaps(maximum, sample) if place == 0 else maximum
                finalists.append(_run_em(model, maximum.vector, prior, every, JUDGING_CYCLES))
                advance(1)
    best = max(finalists, key=lambda each: each.log_posterior)
    vector = _best_state_first(best.model, best.vector)
    return _run_em(best.model, vector, _pooled_prior(best.model, vector, every), every, MOST_CYCLES)


def _run_em(model: ChainModel, vector: Floats, prior: Floats, units: Ints, cycles: int) -> ChainEstimate:
    """Each cycle takes two EM steps and extrapolates along their path, keeping that only if it gains."""

    def step(point: Floats) -> tuple[ChainEstimate, Floats]:
        log_likelihood, counts = model.expect(point, units)
        return ChainEstimate(model, point, prior, log_likelihood, False), model.normalised(counts + prior)

    here, once = step(vector)
    for _ in range(cycles):
        near, twice = step(once)
        far, beyond = step(_extrapolated(model, here.vector, once, twice))
        far, beyond = step(beyond if far.log_posterior >= near.log_posterior else twice)
        gain, here, once = far.log_posterior - here.log_posterior, far, beyond
        if gain < TOLERANCE:
            return here._replace(converged=True)
    return here


def _extrapolated(model: ChainModel, *path: Floats) -> Floats:
    start, once, twice = np.log(path)
    first, bend = once - start, twice - 2 * once + start
    weight = np.sqrt(path[0])  # probabilities on their way to nothing must not set the pace
    length = max(1.0, float(np.linalg.norm(weight * first) / (np.linalg.norm(weight * bend) + 1e-12)))
    weights = np.exp(start + np.clip(2 * length * first + length**2 * bend, -LONGEST_STEP, LONGEST_STEP))
    return model.normalised(weights)


def _start(model: ChainModel, restart: int, rng: np.random.Generator) -> Floats:
    """Slow wear, with readings that follow it. Later restarts are noisier, and some reorder the readings."""
    states, rank, free = len(model.states), model.records.rank, model.free
    rank = rng.permutation(rank) if restart % 3 == 2 and not model.records.is_ranked else rank
    level, apart = np.linspace(0, 1, states), abs(np.subtract.outer(range(states), range(states)))
    if restart % 3 == 1:
        level = np.sort(rng.random(states))
    transition = free.transition * 0.3 ** np.arange(states)
    transition[0] = (rng.uniform(0.02, 0.3) if restart else 0.1) ** apart
    observation = free.observation * (np.exp(-2 * (len(rank) - 1) * abs(level[:, None] - rank)) + 0.01)
    probability = np.column_stack([0.01 + 0.1 * level, np.ones(states)])
    initial = np.exp2(-np.arange(states))
    weights = model.pack(Matrices(initial, transition, observation, probability, free.factor))
    weights *= rng.lognormal(0, 0.7 if restart else 0.05, len(weights))
    return model.normalised(weights)


def _best_swaps(maximum: ChainEstimate, units: Ints) -> ChainEstimate:
    """EM cannot move one state past another: the right states in the wrong order are a local maximum."""
    model, states = maximum.model, np.arange(len(maximum.model.states))
    for _ in states:
        before = maximum
        for pair in itertools.pairwise(states):
            order = states.copy()
            order[list(pair)] = pair[::-1]
            swapped = _reordered(model.unpack(maximum.vector), order)
            swapped.transition[0] = 0.2 ** abs(np.subtract.outer(states, states))
            weights = model.pack(swapped)
            trial = _run_em(model, model.normalised(weights), maximum.prior, units, TRIAL_CYCLES)
            maximum = trial if trial.log_posterior > maximum.log_posterior + CLEAR_GAIN else maximum
        if maximum is before:
            break
    return maximum


def _best_state_first(model: ChainModel, vector: Floats) -> Floats:
    """Wear that only worsens orders the states by itself. Otherwise their readings must."""
    if not model.reversible:
        return vector
    matrices = model.unpack(vector)
    badness = matrices.observation[0] @ model.records.rank
    badness[0] -= model.renews  # the state after a renewal stays the first
    return model.pack(_reordered(matrices, np.argsort(badness, kind="stable")))


def _reordered(matrices: Matrices, order: Ints) -> Matrices:
    initial, transition, observation, probability, factor = matrices
    transition = transition[:, order][:, :, order]
    return Matrices(initial[order], transition, observation[:, order], probability[order], factor)


def _pooled_prior(model: ChainModel, vector: Floats, units: Ints) -> Floats:
    """Maintenance that was never done in some state is taken to end as it does in the others."""
    prior = model.unpack(np.full(len(vector), PSEUDO_COUNT))
    counts = model.unpack(model.expect(vector, units)[1] + PSEUDO_COUNT)
    arrivals = counts.transition[1:].sum(axis=1, keepdims=True)
    prior.transition[1:] += arrivals / arrivals.sum(axis=-1, keepdims=True)
    return model.pack(prior)
