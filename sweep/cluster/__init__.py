"""Run a sweep on a cluster that `ray up` started, and bring its results home."""
