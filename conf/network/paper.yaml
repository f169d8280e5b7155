# The paper's PeerNN and loss with (μ, κ, λ) = (0.2, 3, 3): the defaults of NetworkOptions.
