"""File formats: what is in a vector file, a raster file, a list of points or a table of speeds."""
