"""Vector layers as checked shapes and values in the working CRS."""
