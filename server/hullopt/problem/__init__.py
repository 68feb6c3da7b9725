"""The optimization problem of a study: its designs, checks and limits. It knows of no run."""
