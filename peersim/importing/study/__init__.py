"""The tables of a study (students, nominations and previous ties), read into a Cohort."""
