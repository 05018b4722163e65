"""The rule: what an owner does with what it sees. `kinds` holds the classes, and `decisions` their kernels."""
