"""A file that cannot be read, as opinions or as a network, is refused with the reason."""

import bz2
import gzip
import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import scipy.sparse

from engine import InputError
from engine.inputs import columns
from engine.inputs.gate import make_parameters
from tests.support.reading import saved, start


@pytest.mark.parametrize(
    ("name", "content", "title"),
    [
        ("a", gzip.compress(b"RDX3\nX\n" + bytes(50)), "R's data.*write.csv"),
        ("a.RData", bz2.compress(b"RDX3\nX\n"), "R's data"),
        ("a", gzip.compress(b"X\n\0\0\0\3" + bytes(50)), "R's data"),
        ("a", b"HDF5-based Julia Data Format, version 0.1.1\0", "JLD2.*CSV.write"),
        ("a", b"ASCII SPSS PORT FILE" * 2, "portable format.*write_sav"),
        ("a", b"MATLAB 7.3 MAT-file\0", "-v7"),
        ("a", b"PAR1\x15\0", "read_parquet"),
        ("a", pickle.dumps([0.5]), "pickle"),
        ("a", bz2.compress(b"1 2\n"), "Unpack it"),
        ("a", "[0.1, 0.2, 0.3]", "JSON.* CSV"),
        ("a", "[\n" + " 0.123,\n" * 1000 + " 1\n]", "JSON"),
        ("a", '{"x": 0.5}\n{"x": 0.1}\n'.encode("utf-16"), "JSON"),
        ("a", '"export-world data (NetLogo 6.4)"\n1,2\n', "NetLogo"),
    ],
    ids=range(13),
)
@pytest.mark.parametrize("setting", ["initial", "network"])
def test_a_format_that_is_not_read_is_named(setting, name, content, title):
    with pytest.raises(InputError, match=f"looks like .*{title}"):
        make_parameters({setting: saved(content, name)})


def test_a_format_that_serves_only_opinions_or_only_networks_is_named():
    np.savez("a.npz", x=[0.5], y=[0.5])
    scipy.io.savemat("a.mat", {"x": [0.5]})
    pd.DataFrame({"x": [1]}).to_stata("a.dta")
    pyreadstat.write_por(pd.DataFrame({"x": [1]}), "por")
    for name, title in {"a.npz": "NumPy's", "a.mat": "MATLAB", "./por": "SPSS's port"}.items():
        with pytest.raises(InputError, match=f"looks like {title}.* not read as opinions"):
            start(name)
    with pytest.raises(InputError, match=r"Stata.* not read as a network"):
        make_parameters({"network": "a.dta"})


@pytest.mark.parametrize("setting", ["initial", "network"])
def test_a_file_that_exhausts_the_memory_is_blamed(setting, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(columns._ColumnBuilder, "add", exhausted)
    with pytest.raises(InputError, match=r"^data: too large for the memory"):
        make_parameters({setting: saved("0 1\n")})
