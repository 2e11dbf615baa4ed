"""From input files to one table of observations."""
