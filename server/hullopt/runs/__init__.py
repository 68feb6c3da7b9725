"""One run of a study: its solves, its decisions, its budget and its progress."""
