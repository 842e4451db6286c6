"""The dock panel. `dock.py` holds its pages, and `controller.py` does what their buttons ask."""
