"""Work in other processes: isolated, under a timeout, or spread over the cores."""
