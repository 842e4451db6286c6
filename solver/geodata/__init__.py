"""Maps onto the analysis grid and off it again: CRS, units, rasters and shapes."""
