"""An emulated ID TECH SecureMag card reader for tests. With pytest, use the fixture `securemag_reader`."""

from ._api import SecureMagError
from ._reader import Address, SecureMagReader

__all__ = ["Address", "SecureMagError", "SecureMagReader"]
