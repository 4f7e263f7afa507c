"""Areas and lattices on a metric plane."""
