"""Decision-diagram Benders decomposition, extended by plugins."""

from ddframe._model.cuts import Evaluation, FeasibilityCut, OptimalityCut, StagedCut, Subproblem
from ddframe._model.errors import Error, InputError, InputWarning, PluginError, SolverError
from ddframe._model.extras import Command, Option, Reader, Report, Verdict
from ddframe._model.linear import LinearModel, LinearSubproblem, Outcome, Recourse
from ddframe._model.machine import vectorized
from ddframe._model.master import Block, Master, Rows, Variable, binaries
from ddframe.hookspecs import hookimpl

__all__ = [
    "Block",
    "Command",
    "Error",
    "Evaluation",
    "FeasibilityCut",
    "InputError",
    "InputWarning",
    "LinearModel",
    "LinearSubproblem",
    "Master",
    "OptimalityCut",
    "Option",
    "Outcome",
    "PluginError",
    "Reader",
    "Recourse",
    "Report",
    "Rows",
    "SolverError",
    "StagedCut",
    "Subproblem",
    "Variable",
    "Verdict",
    "binaries",
    "hookimpl",
    "vectorized",
]
