"""The tables that users bring: pupils, rosters and nominations."""
