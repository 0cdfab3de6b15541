# All that the package exports. __init__.py reads this list.
from .analysis.control import SignFlipControl as SignFlipControl
from .analysis.control import sign_flip_control as sign_flip_control
from .analysis.density import covariance as covariance
from .analysis.density import spectral_density as spectral_density
from .analysis.eigenbasis_density import SpectralDensity as SpectralDensity
from .analysis.held_out.validated_density import ValidatedDensity as ValidatedDensity
from .analysis.selection import Selection as Selection
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DataWarning as DataWarning
from .errors import InputError as InputError
from .estimators.result import Estimate as Estimate
from .estimators.result import GoodnessOfFit as GoodnessOfFit
from .estimators.verdict.grading import Verdict as Verdict
from .fit import Fit as Fit
from .fit import estimate as estimate
from .fit import load_fit as load_fit
from .process.law import Law as Law
from .process.marginal import Marginal as Marginal
from .process.simulation import simulate as simulate
from .reading.panel import read_panel as read_panel
from .sample.outliers import repair_outliers as repair_outliers
from .sample.splits import adjust_splits as adjust_splits
from .sample.transforms import FactorRemoval as FactorRemoval
from .sample.transforms import difference as difference
from .sample.transforms import log_returns as log_returns
from .sample.transforms import remove_factors as remove_factors
from .sample.transforms import standardize as standardize
from .sample.volatility import divide_volatility as divide_volatility
from .selection import select_model as select_model
from .theory.identifiability import Identifiability as Identifiability
from .theory.identifiability import identifiability as identifiability
from .theory.limit import limiting_density as limiting_density
from .theory.limit import limiting_transform as limiting_transform

__version__: str
