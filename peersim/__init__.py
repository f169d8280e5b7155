"""Learn classroom friendships, estimate peer effects and search for fair class lists."""

__version__ = "0.1.0"
