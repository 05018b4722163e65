"""The owner, who puts a clock, a view and a rule to use. Start with `process`, and then read `steps` and `choices`."""
