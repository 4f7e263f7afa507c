"""Processing algorithms: each declares parameters, reads, calls `core` and writes.

Modules here load when QGIS starts, so they import numba, scipy and matplotlib only inside
`run_job`.
"""
