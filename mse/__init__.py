"""Management strategy evaluation of bycatch limits for small cetaceans and seals."""

__version__ = "0.1.0"
