"""What a run is made from and what it leaves: data that knows nothing of how it is made or shown."""
