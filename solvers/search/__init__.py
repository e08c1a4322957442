"""The parts that the genetic algorithm, simulated annealing and random search share."""
