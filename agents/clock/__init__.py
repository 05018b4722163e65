"""The clock: when an owner wakes. `kinds` holds the classes, and `ticks` the kernels that give the times."""
