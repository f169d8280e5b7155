"""The report on a placed intake, for whoever answers for the district."""
