"""What was measured to layers, sentences and the report."""
