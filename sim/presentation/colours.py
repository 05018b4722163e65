"""Colours that colour-blind readers can tell apart, for the figures and the report alike."""

# Paul Tol's "muted" scheme. Job u has colour u modulo their number, everywhere.
JOB_COLOURS = ("#88CCEE", "#CC6677", "#DDCC77", "#117733", "#AA4499", "#44AA99", "#332288", "#999933", "#882255")
DARK_JOBS = (3, 4, 6, 8)  # those that need white text

# Okabe and Ito's scheme, less its yellow, for lines.
LINE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BUSY = "#6699CC"
WAITING = "#E08214"
DOWN = "#555555"
# where a job moves to, and from
MOVED = "#111111"
LEFT = "#B2182B"
GAIN = "#009E73"
UNHAPPY = "#CC79A7"
HELD = "#117733"
ON_THE_WAY = "#332288"
