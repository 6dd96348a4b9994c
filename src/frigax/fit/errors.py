"""What can go wrong in a fit."""


class FitError(ValueError):
    """Data or options that cannot be fitted. The message names the file and row where there is one."""


class NothingToFit(FitError):
    """A table without a quantity that this fit takes. Of a ThermoML file's many, it is only left out."""


class NoUsableEquation(FitError):
    """A fit whose equation has no saturation curve."""


class FitWarning(UserWarning):
    """A fit that did not converge, that misses its data, leaves out rows, or fails a physical check."""
