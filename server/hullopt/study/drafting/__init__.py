"""The first study that `init` writes for a deck."""
