"""`+experiment=place`: each school of an intake goes to an actor, and is kept once drawn."""
