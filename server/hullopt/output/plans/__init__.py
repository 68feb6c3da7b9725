"""Plans of a design: its decks, bulkheads and frames, and expansions of its shell."""
