"""Train the model of the page's simulated example: python examples/make_page_model.py"""

from dataclasses import replace

import peersim
from peersim.web.example import FEATURES, MODEL

district = replace(peersim.simulate(peersim.District(answers="names")), features=FEATURES)
options = peersim.NetworkOptions(form="traits", loss="likelihood", members=2, scoring_members=2)
model = peersim.train(district, options).model
model.with_effect(peersim.estimate_effects(district, model=model).effect).save(MODEL)
