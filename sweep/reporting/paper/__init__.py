"""The counterparts of section 5 of the paper, and a verdict on each of its claims."""
