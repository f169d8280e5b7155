"""A school's roster: the pupils of one year group, who are to be placed in classes."""
