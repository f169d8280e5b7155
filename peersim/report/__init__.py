"""Results become figures, tables and one HTML page."""
