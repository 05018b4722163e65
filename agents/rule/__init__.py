"""The rule: what an owner does with what it sees. `kinds` holds the built-in ones."""
