"""The public functions, one for each step of the cycle, and their results.

Each takes a study, detectors and keyword options, whose names are the toolbox's parameters in
lower case. The Processing algorithms call these and nothing below them.
"""
