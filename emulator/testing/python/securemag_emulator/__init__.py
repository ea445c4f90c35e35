"""An emulated ID TECH SecureMag card reader for tests. With pytest, use the fixture `securemag_reader`."""

from ._api import SecureMagError
from ._gateway import SecureMagGateway
from ._reader import Address, SecureMagReader, SecureMagWarning

__all__ = ["Address", "SecureMagError", "SecureMagGateway", "SecureMagReader", "SecureMagWarning"]
