"""Files, CEPS or the simulator become one validated Cohort."""
