"""A game from its set-up to its record: all that the two engines share."""
