"""Step 3: utilities, prior achievement and rules become class lists."""

from peersim.assign.balance.lists import balanced_lists
from peersim.assign.gains.safeguards import Safeguards
from peersim.assign.improve import improve_lists
from peersim.assign.options import SearchOptions
from peersim.assign.rules.checking import RuleCheck, RuleReport, check_rules
from peersim.assign.rules.conflicts import RuleConflict
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.optimality.verdict import Optimality, check_optimality
from peersim.assign.sampling import random_exposure, random_labels
from peersim.assign.scoring import Assignment, score
from peersim.assign.search import optimize
from peersim.assign.swaps import Swap, helpful_swaps
