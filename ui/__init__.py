"""What users see in QGIS: layer styles, the field pack and the study panel's widgets."""
