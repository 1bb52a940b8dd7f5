"""Which lane a vehicle is in, from GNSS fixes and a lane map."""

__version__ = '0.1.0'
