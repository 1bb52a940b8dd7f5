"""Which lane a vehicle is in, from GNSS fixes and a lane map."""
import pkgutil

# In a checkout this folder shadows the installed package, which holds the kernel and the generated messages.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = '0.1.0'
