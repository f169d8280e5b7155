"""Rules about pupils and classes, from a rules file or from columns of a roster."""
