"""How well any lists could meet the soft rules. Each bound is proved, and may be out of reach."""
