"""Any table file as cells of text, and writing that loses nothing. Nothing here knows of pupils."""
