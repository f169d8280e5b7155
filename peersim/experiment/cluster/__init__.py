"""Ray: starting or joining it, and a pool of actors."""
