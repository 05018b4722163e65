"""`study`, `threshold` and `compare`: making the runs, and writing a study's folder."""
