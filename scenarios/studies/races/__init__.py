"""Which candidates of a race go on. `running/race.py` makes their runs."""
