"""The default strategy: steps of sizing, each from the derivatives of a solve."""
