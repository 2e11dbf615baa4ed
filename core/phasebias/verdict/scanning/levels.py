"""How often noise alone may flag something, or raise a doubt."""

ALARM = 2e-4
"""The chance that noise alone flags anything in one scan."""
DOUBT = 1e-2
"""The chance that it raises a doubt, which withholds `agree`."""
SIGMAS = 4.5
"""What the first level comes to for the whole span of thirty traces."""
SURE = 1e6
"""Degrees of freedom that make Student's t normal."""
