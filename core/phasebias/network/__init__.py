"""One signal's observations with their graph and stochastic model."""
