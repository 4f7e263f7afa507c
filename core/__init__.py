"""The science, in metres and arrays. Needs numpy, scipy and numba, but not QGIS.

Nothing is imported here: the plugin reads `choices` at QGIS's start, before numba may load.
"""
