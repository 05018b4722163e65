"""How is a promise kept? The machines' state in a run, their steps, and their processes."""
