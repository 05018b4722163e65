"""Records as words, figures and pages. Nothing here plays a game or touches a file."""
