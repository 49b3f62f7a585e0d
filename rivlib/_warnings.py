"""The warning that rivlib gives for a doubtful result."""


class RivlibWarning(UserWarning):
    """A result was computed but deserves a second look."""
