"""A study's layers to a travel model: an engine, the demand, and the places open to sites."""
