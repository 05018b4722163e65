"""A user's function of numbers: a copy that nothing can change, and its translation into plain arithmetic."""
