"""Whether the hard rules can all hold, why not, and what to do then."""
