"""A study's database, and the files that resume or repeat it."""
