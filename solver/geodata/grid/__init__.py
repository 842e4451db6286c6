"""The analysis grid: its cells, the walls between them, and polygons drawn from them."""
