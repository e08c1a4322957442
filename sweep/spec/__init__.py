"""From a TOML spec to numbered runs."""
