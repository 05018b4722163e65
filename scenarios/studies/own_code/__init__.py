"""A user's own mechanisms, clocks, rules, measures and generators in a study."""
