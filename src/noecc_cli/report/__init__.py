"""Tables, progress and JSON. No other package imports rich."""
