"""Method `hmm`: the model of Stas, Hu and Farrell, in numpy. Importing it loads scipy."""
from lane_hmm_ros.model.published.model import PublishedModel

__all__ = ['PublishedModel']
