"""The network's graph: gauges, spanning trees, closures and double differences."""
