"""Series of surveys: the power to detect a trend, by formula and by simulation."""
