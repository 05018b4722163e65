"""The owner, who puts a clock, a view and a rule to use. `process` tells its story, and `steps` holds the parts."""
