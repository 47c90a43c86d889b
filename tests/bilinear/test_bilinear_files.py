"""Loading and saving schemes: public files, round trips, files as people save them, and fuzzing."""

import codecs
import gzip
import io
import json
import os
import pickle
import random
import re
import zipfile
from fractions import Fraction

import fastmm
import numpy as np
import pytest
from fastmm import bilinear as bl
from fastmm.bilinear import LAMBDA, Scheme

NAMES = ["s.scheme", "s.json", "s.exp", "s.npz", "s_L.sms", "s.txt"]
TEXTS = [name for name in NAMES if name != "s.npz"]
BASE = bl.found(2, 2, 3)
HALVES = Scheme(BASE.U * Fraction(1, 2), BASE.V * 4, BASE.W * Fraction(1, 2), BASE.shape)


def public_files(root):
    """(path, shape, rank) as each file's name gives them."""
    for path in sorted((root / "schemes").glob("*/*")):
        if path.parent.name != "alphatensor" and not path.name.endswith(("_R.sms", "_P.sms")):
            name = path.name.replace("strassen", "222-7")
            *shape, rank = re.search(r"(\d)x?(\d)x?(\d)[-_]m?(\d+)(?!\d*-\d+-mod)", name).groups()
            yield path, tuple(map(int, shape)), int(rank)


def test_every_public_scheme_loads_verifies_and_runs(shared_data, rng):
    files = list(public_files(shared_data))
    assert len(files) >= 31
    for path, shape, rank in files:
        scheme = bl.load(path)
        assert (scheme.shape, scheme.rank, scheme.verify()) == (shape, rank, True), path
        assert scheme.is_approximate == ("approx" in path.name)
        assert scheme.modulus == (2 if "mod2" in path.name else None)
        p = scheme.modulus or 65521
        A, B = rng.integers(p, size=(19, 20)), rng.integers(p, size=(20, 21))
        assert np.array_equal(fastmm.fgemm(A, B, p, algorithm=scheme, levels=1), A @ B % p), path
        assert np.array_equal(scheme.multiply(A, B, p), A @ B % p), path


@pytest.mark.parametrize(("kind", "count", "rank"), [("r", 93, 49), ("f2", 20, 47)])
def test_the_schemes_of_alphatensor_load_and_verify(shared_data, kind, count, rank):
    path = shared_data / f"schemes/alphatensor/factorizations_{kind}.npz"
    schemes = {scheme.shape: scheme for scheme in bl.load_all(path)}
    assert len(schemes) == count
    small = [scheme for shape, scheme in schemes.items() if max(shape) <= 8]
    assert all(scheme.verify() for scheme in [*small, schemes[max(schemes)]])
    assert bl.load(path, shape=(4, 4, 4)).rank == rank
    converted = bl.load_all(path.with_name(f"factorizations_{kind}_upto5.json"))
    assert converted == [schemes[shape] for shape in schemes if max(shape) <= 5]


@pytest.mark.parametrize("name", [*NAMES, "s", "s.exp.gz", "s_L.sms.xz", "S.JSON"])
def test_round_trips(name, tmp_path):
    for scheme in (bl.strassen(), HALVES, HALVES.rotate(), bl.classical(1, 11, 2)):
        bl.save(scheme, tmp_path / name)
        assert bl.load(tmp_path / name) == scheme


@pytest.mark.parametrize("name", TEXTS)
def test_round_trips_keep_the_ring_and_every_digit(name, tmp_path):
    huge = Scheme([[10**5000], [0]], [[Fraction(-1, 3)], [1]], [[2**53 + 1], [1]], (1, 1, 1))
    for scheme in (BASE.reduce(2), bl.pan_1982(2).reduce(101), huge):
        bl.save(scheme, tmp_path / name)
        assert bl.load(tmp_path / name) == scheme


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    mixed = Scheme([[1 - LAMBDA**3]], [[-LAMBDA / 2]], [[-2 / LAMBDA]], (1, 1, 1))
    for scheme, holders in [
        (bl.bini(), {"s.scheme", "s.json", "s.txt"}),
        (mixed, {"s.scheme", "s.json", "s.txt"}),
        (bl.apa_pair(1, 2, 3), {"s.scheme", "s.json"}),
        (bl.complex_product(), {"s.scheme", "s.json"}),
        (bl.pan_1982(4), set(TEXTS)),
        (BASE.reduce(2), set(TEXTS)),
    ]:
        for name in NAMES:
            if name in holders:
                bl.save(scheme, tmp_path / name)
                assert bl.load(tmp_path / name) == scheme
            else:
                with pytest.raises(ValueError, match=r"cannot hold|put mod2"):
                    bl.save(scheme, tmp_path / name)
    with pytest.raises(ValueError, match="to be over Z/2"):
        bl.save(BASE, tmp_path / "s-mod2.exp")
    with pytest.raises(ValueError, match="names no format"):
        bl.save(BASE, tmp_path / "s.pdf")
    with pytest.raises(TypeError, match="Scheme first"):
        bl.save(tmp_path / "s.exp", BASE)


def test_our_format_keeps_names_and_additions(tmp_path):
    schemes = [bl.winograd(), bl.karstadt_schwartz(), bl.lita(8)]
    bl.save(schemes, tmp_path / "all-mod2.scheme")
    for old, new in zip(schemes, bl.load_all(tmp_path / "all-mod2.scheme"), strict=True):
        assert (repr(new), new.operations(2)) == (repr(old), old.operations(2))


def test_version_1_of_our_format_stays_readable():
    text = """{"format": "fastmm-scheme", "version": 1, "name": "old", "shapes": [[1, 1, 1]],
        "modulus": null, "u": {"steps": [[[0, 2]]], "rows": [[[0, 1], [1, 1]]]},
        "v": {"steps": [], "rows": [[[0, "1/3"]]]},
        "w": {"steps": [], "rows": [[[0, [[0, 1], [2, 5]]]]]}}"""
    assert bl.load(io.StringIO(text)).products() == [
        ({0: 3}, {0: Fraction(1, 3)}, {0: 1 + 5 * LAMBDA**2})
    ]


def test_other_readers_understand_what_we_write(tmp_path):
    """C is transposed in .npz and JSON."""
    wanted = BASE.problem.tensor().reshape(4, 6, 2, 3).swapaxes(2, 3).reshape(4, 6, 6)
    bl.save(HALVES, tmp_path / "s.npz")
    with np.load(tmp_path / "s.npz", allow_pickle=True) as archive:
        assert np.array_equal(np.einsum("ir,jr,kr->ijk", *archive["2,2,3"]), wanted)
    bl.save(BASE, tmp_path / "s.json")
    document = json.loads((tmp_path / "s.json").read_text())
    assert np.array_equal(np.einsum("ri,rj,rk->ijk", *map(document.get, "uvw")), wanted)
    bl.save(BASE, tmp_path / "s_L.sms")
    assert np.array_equal(fastmm.read_matrix(tmp_path / "s_P.sms"), BASE.W.T)


def test_a_failed_save_leaves_the_old_files(tmp_path, monkeypatch):
    for name in NAMES:
        bl.save(BASE, tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for name in NAMES:
        with pytest.raises(OSError, match="No space"):
            bl.save(bl.strassen(), tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


RESAVED = {
    "BOM": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16 and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines and spaces": lambda text: ("\n" + text.replace("\n", " \t\n\n  ")).encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
}


@pytest.mark.parametrize("change", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize("name", TEXTS)
def test_files_as_people_save_them(name, change, tmp_path):
    bl.save(HALVES, tmp_path / name)
    for path in tmp_path.iterdir():
        path.write_bytes(change(path.read_text()))
    assert bl.load(tmp_path / name) == HALVES


@pytest.mark.parametrize(
    "text",
    [
        "a11*b11*c11\n(2*a12)*(-5*(b21))*(c11)/-10",
        "My scheme\n# by me\n+ (a11)(b11)(c11),\n+ 0.5 A12 · 2b21 × c11;",
        "a_{1,1}*b_{1,1}*c_{1,1}\n(a11 + a[1,2] − a11)*b2_1*(3*(c11-c11)+c11)",
        "My scheme, 2 products\n1;0\n0;1\n#\n1.0;0\n0;1\n# W\n1;1,0",
        '```json\n// mine\n{"n": [1.0, "2", 1], "m": 2.0, "u": [[1, 0], [0, 1]],\n'
        '"v": [[1, 0], [0, 1]], "w": [[1], [1]]}\n```',
        "1,0\n0,1\n\n1,0\n0,1\n\n1e0,+1",
        '{"n": [1, 2, 1], "u": [[1, 0], [0, "1/2"]], "v": [[1, 0], [0, 2.0]], "w": [[true], [1]]}',
    ],
)
def test_files_as_people_type_them(text):
    scheme = bl.load(io.StringIO(text))
    assert (scheme.shape, scheme.rank, scheme.verify()) == ((1, 2, 1), 2, True)


def test_the_modulus_comes_from_the_name_or_the_argument(tmp_path):
    for name, modulus in [("x.exp", None), ("x-mod0.exp", None), ("x-mod2 (1).exp", 2)]:
        (tmp_path / name).write_text("3*a11*b11*c11")
        assert bl.load(tmp_path / name).modulus == modulus
        assert bl.load(tmp_path / name, modulus=2).verify()
    with pytest.raises(ValueError, match="does hold mod 2"):
        bl.load(tmp_path / "x.exp").verify()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a11*b11*c11\na11*b11", "line 2: the product has no form in c"),
        ("a11*b11\na11*b11*c11", "line 1: the product has no form in c"),
        ("a11*b11*(c11", "line 1: the line ends too soon"),
        ("a11*b11*(c11+1)", "must be linear"),
        ("a11*a12*b11*c11", "two forms in a"),
        ("a01*b11*c11", "start at 1"),
        ("a11*b11*c111", "unexpected 'c111'"),
        ("a11*b11*c11/0", "non-zero"),
        ("a11*b11*c11*print(1)", "unexpected 'print"),
        ("a11*b11*" + "(" * 10_000, "nested"),
        ("1 0\n0\n#\n1 0\n#\n1 1", "line 2: 1 coefficients"),
        ("1\n#\n1", "found 2 table"),
        ("1\n#\n1\n#\n1\n#\n1", "line 7: a fourth table"),
        ("1\n1\n#\n1\n#\n1", "no matrix product has 2, 1 and 1"),
        ("1\n#\n0.333333\n#\n1", "line 3: .* rounded"),
        ("1\n#\nx99999999\n#\n1", "beyond"),
        ('{"n": 1, "m": 2, "u": [[1]], "v": [[1]], "w": [[1]]}', "rank m is '2'"),
        ('{"n": 1, "u": [[1]], "v": [[1]], "w": [[null]]}', "row 1 of w"),
        ('{"n": 1, "u": [[1]], "v": [[1]]}', "'w' is missing"),
        ('{"n": [1, null, 1]}', "'n' has 'None'"),
        ('{"n": 1, "n": 2}', "same key twice"),
        ('{"n": 1, "u": [[1', "truncated"),
        ("[" * 100_000, "nested"),
        ('{"format": "fastmm-scheme", "version": 2}', "version 2"),
        ("1 1 R\n1 1 1\n0 0 0", "NAME_L.sms"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_names_its_fault(text, cause):
    with pytest.raises(ValueError, match=f"^<stream>.*{cause}"):
        bl.load(io.StringIO(text))


def test_collections_and_triples_say_what_is_missing(tmp_path):
    bl.save([bl.strassen(), BASE], tmp_path / "s.npz")
    with pytest.raises(ValueError, match="give shape="):
        bl.load(tmp_path / "s.npz")
    with pytest.raises(ValueError, match=r"only \(2, 2, 2\), \(2, 2, 3\)"):
        bl.load(tmp_path / "s.npz", shape=(3, 3, 3))
    bl.save(BASE, tmp_path / "s_L.sms")
    assert bl.load(tmp_path / "s_P.sms") == BASE
    (tmp_path / "s_R.sms").unlink()
    with pytest.raises(FileNotFoundError, match=r"s_R\.sms"):
        bl.load(tmp_path / "s_L.sms")


def zipped(member):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("2,2,3.npy", member)
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_the_code_in_a_pickle_is_never_run(protocol, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    stream = io.BytesIO()
    header = {"descr": "|O", "fortran_order": False, "shape": (3,)}
    np.lib.format.write_array_header_1_0(stream, header)
    pickle.dump(np.array([MakesAFolder()] * 3), stream, protocol)
    with pytest.raises(ValueError, match="is refused"):
        bl.load(zipped(stream.getvalue()))
    assert not (tmp_path / "ran").exists()


PIECES = [b"", b"0", b"-", b"9" * 30, b"/0", b"(", b")", b"[", b"]", b"{}", b"x", b"\n", b"#", b'"']
PIECES += [b"null", b"1e999", b",", b"\xff", b"\0", b"a11", b" ", b"*", "²".encode(), b"[]"]


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.choice([1, 1, 2, 4])):
        at = generator.randrange(len(data) + 1)
        pieces = [generator.choice(PIECES), generator.randbytes(1), data[at // 2 :][:9]]
        data[at : at + generator.choice([0, 1, 1, 1, 5, 10**6])] = generator.choice(pieces)
    return bytes(data)


@pytest.mark.parametrize("name", [*NAMES, "member", "general.scheme"])
def test_a_damaged_file_loads_or_raises_value_error(name, tmp_path):
    """FASTMM_FUZZ sets the number of mutations."""
    path = tmp_path / name.replace("member", "s.npz")
    special = {
        "s.txt": bl.bini(),
        "s.scheme": bl.karstadt_schwartz(),
        "general.scheme": bl.karatsuba(),
    }
    bl.save(special.get(name, HALVES), path)
    original, generator, refused = path.read_bytes(), random.Random(name), 0
    if name == "member":
        original = zipfile.ZipFile(io.BytesIO(original)).read("2,2,3.npy")
    count = int(os.environ.get("FASTMM_FUZZ", 250))
    for _ in range(count):
        data = mutated(original, generator)
        path.write_bytes(zipped(data).getvalue() if name == "member" else data)
        try:
            scheme = bl.load(path)
        except (ValueError, MemoryError):
            refused += 1
        else:
            assert pickle.loads(pickle.dumps(scheme)).is_valid() == scheme.is_valid()
    assert count // 3 < refused < count
