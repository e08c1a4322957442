"""Run a sweep as a job on a cluster, bring its results home, and shut the cluster down."""
