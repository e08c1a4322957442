"""What `scenario.toml` says about a table, the limits on its size, and the questions that it raises."""
