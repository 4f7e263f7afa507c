"""Field time: walking and driving over real ground, and the rounds that visit detectors."""
