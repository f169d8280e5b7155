"""The facts about class lists in words and tables, the same wherever they are shown."""
