"""The menu, the layer styles, and anything else with a widget or a symbol."""
