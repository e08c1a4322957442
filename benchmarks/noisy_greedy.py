"""A user's solver to tune: each sensor takes one zone, by a rule with three settings."""

import numpy as np

from scenarios import Scenario


def plan(scenario: Scenario, seed: int, noise: float = 0.1, patience: float = 1.0, foresight: float = 1.0):
    """Sensors choose in order of reliability times time on to the power of `patience`. They judge a zone by
    its weights, discounted by `foresight` per interval and blurred by `noise`. It tries three times.
    """
    rng = np.random.default_rng(seed)
    on = np.arange(scenario.horizon) < scenario.lifespan[:, None]
    gain = scenario.reliability * on
    order = np.argsort(-gain.sum(axis=1) / on.sum(axis=1) * on.sum(axis=1) ** patience)
    worth = gain @ scenario.weights.T
    judged = (gain * foresight ** np.arange(scenario.horizon)) @ scenario.weights.T
    tries = []
    for _ in range(3):
        blurred = judged * rng.lognormal(0, noise, judged.shape)
        zones = np.empty(scenario.sensors, int)
        for sensor in order:
            zones[sensor] = blurred[sensor].argmax()
            blurred[:, zones[sensor]] = -1
        tries.append(zones)
    best = max(tries, key=lambda zones: worth[np.arange(scenario.sensors), zones].sum())
    return np.where(on, best[:, None], -1)
