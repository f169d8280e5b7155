# Ray Tune with Optuna over (μ, κ, λ). The first trial has the weights of network.*.
trials: 24
