"""How a simulation fails."""


class SimulationError(Exception):
    """The message names the cause, and is all that the user needs to see."""
