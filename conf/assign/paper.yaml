# Heat maps for as many schools as the paper's appendix shows.
displays: 6
