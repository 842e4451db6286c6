"""Rasters as heights, speeds and people on the analysis grid."""
