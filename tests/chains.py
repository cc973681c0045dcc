"""Hidden Markov chains for tests, and their optimum by listing every history."""

import numpy as np

from wearsim.scenarios.asset_types import Chain


def random_chain(seed, states=3, readings=2, actions=2, fails=True):
    """A chain with some impossible moves and readings."""
    rng = np.random.default_rng(seed)

    def rows(*shape):
        weights = rng.random(shape) ** 3 * (rng.random(shape) < 0.8)
        weights[..., 0] += weights.sum(axis=-1) == 0
        return weights / weights.sum(axis=-1, keepdims=True)

    stay = 0.7 * np.eye(states)  # a slow chain remembers, which is what makes beliefs matter
    return Chain(
        states=tuple(f"s{state}" for state in range(states)),
        readings=tuple(f"r{reading}" for reading in range(readings)),
        initial=rows(states),
        first_observation=rows(states, readings),
        transition=stay + 0.3 * rows(actions, states, states),
        observation=rows(actions, states, readings),
        failure=rng.choice([0, 0.1, 0.4, 1], (actions, states)) * fails,
        cost=np.zeros((actions, states)),
        operating_cost=np.zeros((actions, states)),
        renews=bool(rng.integers(2)),
        down=np.zeros(states, dtype=bool),
    )


def random_costs(chain, horizon, seed):
    return np.random.default_rng(seed).uniform(-20, 100, (horizon, *chain.failure.shape))


def outcomes(chain, mass, action):
    """P(signal, next state) for every signal, written apart from the product's own Bayes rule."""
    survived = (mass * (1 - chain.failure[action])) @ chain.transition[action]
    failing = mass * chain.failure[action]
    failed = failing.sum() * np.eye(len(mass))[0] if chain.renews else failing @ chain.transition[action]
    return [ahead * seen for ahead in (survived, failed) for seen in chain.observation[action].T]


def best_from(chain, stage_cost, mass):
    if not len(stage_cost) or not mass.any():
        return 0.0
    return min(
        mass @ cost + sum(best_from(chain, stage_cost[1:], ahead) for ahead in outcomes(chain, mass, action))
        for action, cost in enumerate(stage_cost[0])
    )


def optimum(chain, stage_cost):
    return sum(best_from(chain, stage_cost, chain.initial * seen) for seen in chain.first_observation.T)


def sampled_log(chain, actions, choose, assets, periods, seed):
    """Rows of an inspection log. `choose` gives an action's index from the reading's and a uniform number."""
    rng, rows = np.random.default_rng(seed), []

    def draw(chances):
        return (chances.cumsum(axis=1)[:, :-1] < rng.random((assets, 1))).sum(axis=1)

    state = draw(np.tile(chain.initial, (assets, 1)))
    reading = draw(chain.first_observation[state])
    for period in range(1, periods + 1):
        action = choose(reading, rng.random(assets)) * 1
        failed = rng.random(assets) < chain.failure[action, state]
        rows += [
            {"asset": f"u{asset}", "period": period, "reading": chain.readings[reading[asset]]}
            | {"action": actions[action[asset]], "failed": int(failed[asset])}
            for asset in range(assets)
        ]
        state = np.where(failed & chain.renews, 0, draw(chain.transition[action, state]))
        reading = draw(chain.observation[action, state])
    return rows
