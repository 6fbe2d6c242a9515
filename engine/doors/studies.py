"""Branches, fits and the paper's figures. This loads the compiler and SciPy."""

from engine.paper.figure import Figure, Findings
from engine.paper.reproduction import Reproduction, choose_figures, describe_check
from engine.theory.branches.diagram import prepare_branches, trace_branches
from engine.theory.branches.drawn import chosen_pictures
from engine.theory.branches.export import diagram_pictures, write_diagram
from engine.theory.fitting.estimate import fit_survey
from engine.theory.fitting.record import Fit
from engine.theory.fitting.request import prepare_fit
