"""How well a friendship model predicts, and whether its network is believable."""
