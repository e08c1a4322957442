"""Optuna's TPE over a [[solver]] block's ranges, on a budget of runs."""

import random
import statistics
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import optuna

Score = Callable[[dict[str, Any], int, int], float]  # Of settings, an instance and a seed.


def tpe_winner(
    ranges: Mapping[str, Any], score: Score, instances: Sequence[int], budget: int, seed: int, prunes: bool
) -> dict[str, Any]:
    """Each trial meets `instances`, unless Wilcoxon's test or the end of the budget stops it."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    pruner = optuna.pruners.WilcoxonPruner() if prunes else optuna.pruners.NopPruner()
    sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True)
    study = optuna.create_study(direction="maximize", sampler=sampler, pruner=pruner)
    rng = random.Random(seed)
    finished = []
    while budget:
        trial = study.ask()
        values = []
        settings = {key: _suggest(trial, key, given) for key, given in ranges.items()}
        # As Optuna's manual advises: a new order for each trial, and a stopped trial reports its mean so far.
        for instance in rng.sample(instances, len(instances))[:budget]:
            values.append(score(settings, instance, rng.getrandbits(31)))
            trial.report(values[-1], instance)
            if trial.should_prune():
                break
        budget -= len(values)
        study.tell(trial, statistics.fmean(values))
        if len(values) == len(instances):
            finished.append((statistics.fmean(values), settings))
    return max(finished, key=lambda entry: entry[0])[1]


def _suggest(trial: optuna.Trial, key: str, given: Mapping[str, Any]) -> float:
    suggest = trial.suggest_int if isinstance(given["from"], int) else trial.suggest_float
    return suggest(key, given["from"], given["to"], log=given.get("scale") == "log")
