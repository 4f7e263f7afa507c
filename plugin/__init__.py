"""Joins the plugin to QGIS."""
