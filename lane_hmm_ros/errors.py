"""Every error that this package raises on purpose."""


class LaneHmmError(Exception):
    """Base of the named errors. The message is meant for the user."""


class MapError(LaneHmmError):
    """A lane map cannot be read, or its geometry makes no lane."""


class LogError(LaneHmmError):
    """A GNSS log cannot be read."""


class ConfigError(LaneHmmError):
    """A setting is unknown or out of range."""


class OutputError(LaneHmmError):
    """A result cannot be written."""


class MissingPackageError(LaneHmmError):
    """An optional package is needed. The message gives its install command."""


class EstimatorError(LaneHmmError):
    """The estimator itself failed. The tracker has forgotten the past, and the next fix starts a new trip."""


class PredictionError(LaneHmmError):
    """The tracker has no answer to carry forward to this time."""


class FixError(LaneHmmError):
    """The tracker refused one measurement, and is as it was before."""


class InvalidFixError(FixError):
    """The fix holds no usable time or position."""


class InvalidSampleError(FixError):
    """The stamp of another sensor's sample cannot be in seconds."""


class LateFixError(FixError):
    """The fix repeats the last one, or is slightly older."""


class FrozenFixError(LateFixError):
    """The fix repeats the last position under a new stamp, though the vehicle was driving."""
