"""Step 2: how much friends' prior achievement changes a pupil's outcome, and how sure that is."""

from peersim.effects.estimate import check_estimable, estimate_effects
from peersim.effects.options import EffectsOptions, Specification, Split
from peersim.effects.results import Effects
