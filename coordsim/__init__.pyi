from agents import *  # noqa: F403
from machines import *  # noqa: F403
from scenarios import *  # noqa: F403
from sim import *  # noqa: F403
from sim import figures as figures
from sim import statistics as statistics
