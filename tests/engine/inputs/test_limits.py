"""Files that are too deep, too large or not what they claim."""

import csv
import gzip
import json
import os
import threading
import tomllib
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, load, run
from engine.files.text import read_bytes
from engine.inputs.limits import parse_json, parse_toml
from engine.inputs.networks.graphs import read_graph
from engine.results.files import write_csv
from tests.support import SAMPLES, as_dicts

DEEP, LONG = "nested more than 100 deep", "more than 100 digits"
MARKS = st.lists(st.sampled_from([*"\"'\\#\n a", "[" * 101, "." * 101, "9" * 101])).map("".join)


def short(value):
    return ascii(value[:24])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("noise = " + "[" * 5000 + "]" * 5000, DEEP),
        ("noise = " + "{a=" * 5000, DEEP),
        ("noise = " + '["]", # ]\n' * 5000, DEEP),
        ("noise = " + '["""a"""", ' * 5000, DEEP),
        ("noise = " + "['\\', " * 5000, DEEP),
        ("noise" + ".a" * 100_000 + " = 1", DEEP),
        ("[noise" + ' . "a"' * 100_000 + "]", DEEP),
        ("noise = " + ("{a" + ".a" * 50 + "=") * 50 + "1" + "}" * 50, DEEP),
        ("seed = " + "9" * 5000, LONG),
        ("seed = 0x" + "f_f" * 5000, LONG),
        (f"initial = [{10**400}]", LONG),
        pytest.param(
            "\n" * 300_000 + "time = 1\nsped = 1",
            "line 300002: unknown key",
            marks=pytest.mark.exhaustive,
        ),
        (f'initial = "{"a" * 5000}"', "no such file"),
    ],
    ids=short,
)
def test_batch_files_beyond_the_limits(content, message):
    Path("batch.toml").write_text(content)
    with pytest.raises(InputError, match=message):
        run(batch_file="batch.toml")


def test_a_batch_file_of_too_many_bytes():
    with open("batch.toml", "wb") as file:
        file.truncate(32_000_001)
    with pytest.raises(InputError, match=r"more than 32\.0 MB"):
        run(batch_file="batch.toml")


def test_the_limits_themselves_are_allowed():
    text = "[" * 100 + "9" * 100 + "]" * 100
    assert parse_json(text) == parse_toml(f"a = {text}")["a"] == json.loads(text)
    assert len(parse_toml(f"a = {[0.5] * 500}")["a"]) == 500


@pytest.mark.exhaustive
@given(MARKS)
def test_strings_and_comments_do_not_count(text):
    assert parse_json(json.dumps([text, text])) == [text, text]
    quoted, line = json.dumps(text), text.replace("\n", "").replace("'", "")
    toml = f"a = {quoted} # {line}\nb = '{line}'\nc = \"\"{quoted}\"\"\nd = '''{line}\n'{line}'''"
    assert parse_toml(toml) == tomllib.loads(toml)


def npy(shape="(1,)", descr="'<f8'", data=bytes(8)):
    header = f"{{'descr': {descr}, 'fortran_order': False, 'shape': {shape}}}\n".encode()
    return b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header + data


BAD_ARRAYS = [
    npy(f"({10**12},)"),
    npy(f"({10**40},)"),
    npy(f"({10**12}, 0)", data=b""),
    npy(f"({10**12},)", "'<U0'", b""),
    npy("(-1,)"),
    npy("(True,)"),
    npy("(" * 4000),
    npy("(" + "-" * 9000 + "1,)"),
    npy("(" + "1+" * 4000 + "1,)"),
    npy("{[]: 1}"),
    npy(descr="()"),
    npy(descr="'|O'"),
    b"\x93NUMPY\x02\x00\xff\xff\xff\xff",
]


def save_changed(name, content, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(SAMPLES / "result-1.npz") as old, zipfile.ZipFile("r.npz", "w") as new:
        for each in old.namelist():
            new.writestr(each, *((content, method) if each == name else (old.read(each),)))


@pytest.mark.parametrize("content", [*BAD_ARRAYS, npy(data=bytes(16))], ids=range(14))
def test_arrays_that_belie_their_headers(content):
    save_changed("density.npy", content)
    with pytest.raises(InputError, match=r"r\.npz: damaged .*an array"):
        load(path="r.npz")


@pytest.mark.parametrize(
    ("text", "message"), [("[" * 5000, DEEP), ('{"]":' * 5000, DEEP), ("9" * 5000, LONG)], ids=short
)
def test_json_in_an_archive(text, message):
    np.savez("r.npz", meta=np.array(text))
    with pytest.raises(InputError, match=rf"r\.npz: .*{message}"):
        load(path="r.npz")


def test_an_archive_may_be_deflated_but_not_packed_otherwise():
    with np.load(SAMPLES / "result-1.npz") as saved:
        np.savez_compressed("small.npz", **saved)
    assert as_dicts(load(path="small.npz")) == as_dicts(load(path=SAMPLES / "result-1.npz"))
    save_changed("density.npy", npy(), zipfile.ZIP_BZIP2)
    with pytest.raises(InputError, match="unusual"):
        load(path="r.npz")


@pytest.mark.parametrize("content", BAD_ARRAYS, ids=range(13))
def test_opinions_that_belie_their_header(content):
    Path("start.npy").write_bytes(content)
    with pytest.raises(InputError, match=r"not a readable \.npy array"):
        run(initial="start.npy")


@pytest.mark.parametrize("cell", ["9" * 100_000, "9" * 100_000 + "x"], ids=len)
def test_a_huge_number_among_opinions(cell):
    Path("start.txt").write_text(f"0.5\n{cell}\n0.25\n")
    with pytest.raises(InputError, match=r"line 2: .* is not a number"):
        run(initial="start.txt")


@pytest.mark.parametrize("cell", ["[" * 5000, f"[{10**400}]"], ids=short)
def test_json_in_a_table(cell):
    with open(SAMPLES / "result-1.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    write_csv(Path("r.csv"), [row | {"density": cell} for row in rows])
    with pytest.raises(InputError, match="line 2: the column density"):
        load(path="r.csv")


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("graph [ " + 'a [ b "]" ' * 5000, DEEP),
        ("graph [ node [ id " + "9" * 5000 + " ] ]", "not valid GML"),
        ("<graphml>" + '<graph><node id="a">' * 5000, DEEP),
        (
            f'<?xml version="1.0"?><!DOCTYPE g [<!ENTITY e0 "{"a" * 99}">{LAUGHS}]><g>&e12;</g>',
            "not valid GraphML .*amplification",
        ),
    ],
    ids=short,
)
def test_networks_beyond_the_limits(content, message):
    Path("network").write_text(content)
    with pytest.raises(InputError, match=message):
        read_graph(Path("network"))


@pytest.fixture
def peak_memory():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.exhaustive
def test_a_gzip_takes_only_the_memory_it_needs(peak_memory, monkeypatch):
    Path("small.gz").write_bytes(gzip.compress(b"0.5\n") * 2)
    Path("large.gz").write_bytes(gzip.compress(bytes(10**6)) * 100)
    assert read_bytes(Path("small.gz")) == b"0.5\n0.5\n"
    with pytest.raises(InputError, match=r"more than 50\.0 MB"):
        read_bytes(Path("large.gz"), 50_000_000)
    monkeypatch.setattr("engine.base.machine.usable_memory", lambda: 50_000_000)
    with pytest.raises(InputError, match="of memory"):
        read_bytes(Path("large.gz"))
    assert peak_memory() < 10**7


def test_a_pipe_is_read_up_to_the_limit():
    os.mkfifo(pipe := Path("pipe"))
    threading.Thread(target=pipe.write_bytes, args=[gzip.compress(b"0.5\n")]).start()
    assert read_bytes(pipe) == b"0.5\n"
    threading.Thread(target=pipe.write_bytes, args=[bytes(2001)]).start()
    with pytest.raises(InputError, match="more than 2 kB"):
        read_bytes(pipe, 2000)
