"""The year group as a record: its schema, and each change as a function from record to record."""
