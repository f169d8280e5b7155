"""A school's roster becomes class lists, and edited lists are scored."""
