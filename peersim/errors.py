"""The exceptions that peersim raises on purpose. Their messages are written for users."""


class PeersimError(Exception):
    """Base of every error that peersim reports without a traceback."""


class InputError(PeersimError, ValueError):
    """A file, an option or an argument cannot be used as given."""
