# No search: the weights of network.* are used as given.
