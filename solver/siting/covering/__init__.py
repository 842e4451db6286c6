"""Optimisers that place sites. They see an engine and index arrays, never a map."""
