"""The methods that prove no bound: simulated annealing, the genetic algorithm, greedy and random search."""
