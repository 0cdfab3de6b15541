# All that the package exports. __init__.py reads this list.
from .errors import ConvergenceWarning as ConvergenceWarning
from .errors import DataWarning as DataWarning
from .errors import InputError as InputError
from .fit import Fit as Fit
from .fit import estimate as estimate
from .fit import load_fit as load_fit
from .law.result import Estimate as Estimate
from .law.result import GoodnessOfFit as GoodnessOfFit
from .law.selection.bootstrap import Selection as Selection
from .law.selection.control import SignFlipControl as SignFlipControl
from .law.selection.control import sign_flip_control as sign_flip_control
from .law.verdict.grading import Verdict as Verdict
from .matrices.density import covariance as covariance
from .matrices.density import spectral_density as spectral_density
from .matrices.eigenbasis_density import SpectralDensity as SpectralDensity
from .matrices.held_out.validated_density import ValidatedDensity as ValidatedDensity
from .panel.outliers import repair_outliers as repair_outliers
from .panel.panel import Segments as Segments
from .panel.splits import adjust_splits as adjust_splits
from .panel.transforms import FactorRemoval as FactorRemoval
from .panel.transforms import apply_fred_codes as apply_fred_codes
from .panel.transforms import difference as difference
from .panel.transforms import log_returns as log_returns
from .panel.transforms import remove_factors as remove_factors
from .panel.transforms import standardize as standardize
from .panel.volatility import divide_volatility as divide_volatility
from .process.law import Law as Law
from .process.marginal import Marginal as Marginal
from .process.simulation import simulate as simulate
from .reading.panel import read_panel as read_panel
from .selection import select_model as select_model
from .theory.identifiability import Identifiability as Identifiability
from .theory.identifiability import identifiability as identifiability
from .theory.limit import limiting_density as limiting_density
from .theory.limit import limiting_transform as limiting_transform

__version__: str
