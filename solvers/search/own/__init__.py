"""For users' code: `Search`, and the calls to their own operators."""
