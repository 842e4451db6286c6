"""Road layers: what their tags say, and their lines as a network."""
