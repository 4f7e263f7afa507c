"""Field data: reading the files that people have, and the survey that they describe."""
