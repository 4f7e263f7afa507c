"""What users see: layer styles, plots, reports and the results panel."""
