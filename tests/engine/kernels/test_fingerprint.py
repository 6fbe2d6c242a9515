"""A kernel is compiled again when what it is made from changes, and only then."""

import importlib
import pkgutil
import types
from collections import namedtuple

import numba
import pytest

import engine
from engine.kernels.cache import KernelCache
from engine.kernels.fingerprint import UnknownValueError, fingerprint

HELPERS = """
import numpy as np
from numba import njit
from numba.core.compiler import Compiler
from engine.kernels.compiler import inner
from engine.kernels.intrinsics import intrinsic

TABLE, FACTOR, UNUSED = np.arange(3.0), 2.0, 7

def width():
    return 64

@intrinsic
def machine_code(_):
    return width()

@inner
def scaled(x, shift=0.0):
    return FACTOR * x + TABLE[1] + shift + machine_code()

class Pipeline(Compiler):
    def define_pipelines(self):
        return 1

piped = njit(pipeline_class=Pipeline)(width)

def unrelated():
    return 5
"""
KERNEL = """
def make(power):
    def step(x):
        return helpers.scaled(x) ** power + helpers.piped()
    return step

step = make(3)
"""


def step_of(old="", new=""):
    helpers, names = types.ModuleType("helpers"), {"__name__": "code"}  # as a library is called
    exec(HELPERS.replace(old, new), vars(helpers))
    exec(KERNEL.replace(old, new), names := names | {"helpers": helpers})
    return names["step"]


@pytest.mark.parametrize(
    "edit",
    [
        ("2.0", "2.5"),
        ("arange(3.0)", "ones(3)"),
        ("FACTOR * x", "FACTOR / x"),
        ("shift=0.0", "shift=1.0"),
        ("return 64", "return 32"),
        ("make(3)", "make(4)"),
        ("return 1\n", "return 2\n"),
    ],
)
def test_an_edit_to_anything_that_the_code_reaches_shows(edit):
    assert fingerprint(step_of(*edit)) != fingerprint(step_of())


@pytest.mark.parametrize("edit", [(", 7", ", 8"), ("return 5", "return 6"), ("\n@", "\n# Why.\n@")])
def test_other_edits_do_not(edit):
    assert fingerprint(step_of(*edit)) == fingerprint(step_of())


def test_the_order_of_an_arguments_fields_shows():
    kinds = (numba.typeof(namedtuple("Pair", fields)(1.0, 2.0)) for fields in ("a b", "b a"))
    assert len(set(map(fingerprint, kinds))) == 2


def test_a_value_that_cannot_be_followed_has_no_fingerprint():
    with pytest.raises(UnknownValueError):
        fingerprint(step_of("make(3)", "make(object())"))


def test_every_kernel_of_the_engine_has_one():
    found = pkgutil.walk_packages(engine.__path__, "engine.")
    compiling = [each.name for each in found if each.name.split(".")[1] in LAYERS_WITH_KERNELS]
    values = [value for name in compiling for value in vars(importlib.import_module(name)).values()]
    kernels = [each for each in values if isinstance(getattr(each, "_cache", None), KernelCache)]
    assert len(kernels) > 20
    assert all(map(fingerprint, kernels))


LAYERS_WITH_KERNELS = ("kernels", "model", "measures", "solvers", "batch")
