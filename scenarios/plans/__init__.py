"""What is said of a plan: whether it keeps the rules, and its stays, jobs and coverage by zone."""
