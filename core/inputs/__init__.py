"""What users bring besides a study: detectors, their effort, and a survey's tables."""
