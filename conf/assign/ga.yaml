# The paper's GA alone: no equity weight, and so no frontier.
equity: [0.0]
frontier: []
