"""Seeds that depend on what is computed, never on where or in which order."""

import hashlib
import json


def derive_seed(seed: int, *keys: str | int) -> int:
    """A 63-bit seed for the piece of work that `keys` name, such as a school and a replicate."""
    text = json.dumps([int(seed), *(str(key) for key in keys)])
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1
