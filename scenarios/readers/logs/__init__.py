"""Logs: a row for each job, with one amount of work and no machines."""
