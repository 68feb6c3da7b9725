"""Stand-ins for a solve: POD, Gaussian processes and the batched query."""
