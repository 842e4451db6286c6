"""Places sites on a travel model: one module for each goal, over optimisers that see only an engine and arrays."""
