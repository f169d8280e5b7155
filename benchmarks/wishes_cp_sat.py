"""OR-Tools' CP-SAT under peersim's rules and order of priority, balance aside."""

import threading
import time

import numpy as np
from ortools.sat.python import cp_model

from peersim.assign import Rules
from peersim.assign.rules.constraints import constrain

# With fewer workers CP-SAT leaves out most of its portfolio, whatever the number of cores.
WORKERS = 8


def solve(case, seconds):
    """Its improvements as (CPU seconds, pairs that share, pupils without a wish), and its bound."""
    model, weight = build(case), len(case.prior) + 1
    solver, found, done = cp_model.CpSolver(), [], threading.Event()
    solver.parameters.num_workers = WORKERS
    start = time.process_time()

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            found.append(
                (time.process_time() - start, *divmod(round(self.objective_value), weight))
            )

    def stop_in_time():
        while not done.wait(0.1):
            if time.process_time() - start > seconds:
                solver.stop_search()

    threading.Thread(target=stop_in_time, daemon=True).start()
    status = solver.solve(model, Recorder())
    done.set()
    return {
        "found": found,
        "proved": status == cp_model.OPTIMAL,
        "bound": divmod(round(solver.best_objective_bound), weight),
        "seconds": time.process_time() - start,
    }


def build(case):
    model, pupils, classes = cp_model.CpModel(), len(case.prior), range(case.classes)
    places = np.array([[model.new_bool_var("") for _ in classes] for _ in range(pupils)])
    quotas = constrain(pupils, case.classes, case.female, Rules(**case.rules)).quotas
    for row in places:
        model.add_exactly_one(row)
    for k, column in enumerate(places.T):
        model.add_linear_constraint(sum(column), pupils // case.classes, -(-pupils // case.classes))
        for quota in quotas:
            low, high = int(quota.low[k]), int(quota.high[k])
            model.add_linear_constraint(sum(column[quota.members]), low, high)
        for members in case.rules.get("never_alone", {}).values():
            model.add(sum(column[members]) != 1)
        for one, other in case.rules.get("together", ()):
            model.add(column[one] == column[other])
    for one, other in case.rules.get("apart", ()):
        for k in classes:
            model.add_at_most_one(places[one, k], places[other, k])
    sharing = []
    for one, other in sorted({tuple(sorted(pair)) for pair in case.rules.get("avoid", ())}):
        sharing.append(model.new_bool_var(""))
        for k in classes:
            model.add_bool_or(~places[one, k], ~places[other, k], sharing[-1])
    together, options = {}, {}
    for pupil, friend in case.rules["wish"]:
        if (pair := frozenset((pupil, friend))) not in together:
            together[pair] = model.new_bool_var("")
            for k in classes:
                model.add(places[pupil, k] == places[friend, k]).only_enforce_if(together[pair])
        options.setdefault(pupil, []).append(together[pair])
    certain = case.rules.get("with_one_of", ())
    for pupil in {pupil for pupil, _ in certain}:
        model.add_bool_or(together[frozenset(pair)] for pair in certain if pair[0] == pupil)
    unmet = [model.new_bool_var("") for _ in options]
    for alone, friends in zip(unmet, options.values(), strict=True):
        model.add_bool_or(alone, *friends)
    model.minimize((pupils + 1) * sum(sharing) + sum(unmet))
    return model
