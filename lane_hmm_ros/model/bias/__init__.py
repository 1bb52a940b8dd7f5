"""Method `bias-hmm`: a Gaussian-sum filter over lanes, driving modes and regimes of the receiver's error."""
from lane_hmm_ros.model.bias.model import BiasModel
from lane_hmm_ros.model.bias.priors import PRIORS, Priors, Regime, Start

__all__ = ['PRIORS', 'BiasModel', 'Priors', 'Regime', 'Start']
