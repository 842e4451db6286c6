"""What can be asked, and what comes back. It needs NumPy at most, so the plugin always loads."""
