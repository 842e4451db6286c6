"""The dock panel. `dock.py` holds its pages, and `planning.py` its settings, runs and plans."""
