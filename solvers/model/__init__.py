"""What all compiled code shares: the scenario as arrays, a sensor's limits, random numbers and pricing."""
