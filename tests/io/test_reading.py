import gzip
import io
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from reference import outer, symmetric_array

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

ROWS = "1,1,1,0.5\n2,1,3,-0.001\n1,2,2,1250\n"
ARRAY = np.zeros((2, 2, 3))
ARRAY[0, 0, 0], ARRAY[1, 0, 2], ARRAY[0, 1, 1] = 0.5, -0.001, 1250
EUROPEAN = ROWS.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, file="t.csv", **options):
        path = tmp_path / file
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return wb.load(path, **options)

    return write_and_load


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.encode("utf-8-sig"),
        ROWS.encode("utf-16"),
        ROWS.encode("utf-16-be"),
        ("Größe in µm\n" + ROWS).encode("cp1252"),
        ROWS.replace("\n", "\r"),
        ROWS.replace("\n", "\r\n").strip(),
        ROWS.replace("\n", ",\n,,,\n\n"),
        ROWS.replace(",", "\t"),
        ROWS.replace(",", " , "),
        EUROPEAN,
        EUROPEAN.replace("1250", "1.250,0"),
        EUROPEAN.replace(";", "\t"),
        "My tensor, order 3\n\ni,j,k,value\n" + ROWS,
        "# comment\n% another\n" + ROWS.replace("\n", " # note\n"),
        ROWS.replace("-0.001", "\u22121.0D-3"),
        ROWS.replace("1250", '"1,250.0"'),
        "value,k,i,j\n0.5,1,1,1\n-0.001,3,2,1\n1250,2,1,2\n",
        ",i,j,k,value\n0,1,1,1,0.5\n1,2,1,3,-0.001\n2,1,2,2,1250\n",
        "i,j,k,value,note\n" + ROWS.replace("\n", ",checked\n"),
        "i\tj\tk\tvalue\tcount\n" + ROWS.replace(",", "\t").replace("\n", "\t3\n"),
        ROWS.replace(",", "\t").replace("1250", "1 250"),
        "# value i j k\n0.5 1 1 1\n-0.001 2 1 3\n1250 1 2 2\n",
        '"i" "j" "k" "value"\n"1" 1 1 1 0.5\n"2" 2 1 3 -0.001\n"3" 1 2 2 1250\n',
        "index,i,j,k,value\n1,1,1,1,0.5\n2,2,1,3,-0.001\n3,1,2,2,1250\n",
        *(
            f"{header}\n0.5,1,1,1\n-0.001,2,1,3\n1250,1,2,2\n"
            for header in (
                "v,i,j,k",
                "A,I,J,K",
                "# v,i,j,k",
                "x,i1,i2,i3",
                "w,x,y,z",
                "mark,who,what,day",
            )
        ),
        "k,a,j,i\n1,0.5,1,1\n3,-0.001,1,2\n2,1250,2,1\n",
        "0,0,0,0.5\n1,0,2,-0.001\n0,1,1,1250\n",
        "sptensor\n3\n2 2 3 \n3\n" + ROWS.replace(",", " "),
        "tensor\n3\n2 2 3\n" + "\n".join(map(str, ARRAY.ravel("F"))),
        gzip.compress(ROWS.encode(), mtime=0),
    ],
)
def test_untidy_files_give_the_clean_result(load, content):
    assert_array_equal(load(content, "T.CSV"), ARRAY)


@pytest.mark.parametrize(
    ("content", "message", "option", "total"),
    [
        ("1 1 2\n1 1 3\n", "line 1 and line 2.*duplicates", {"duplicates": "sum"}, 5),
        ("1 1 2\n\n1 1 3\n", "line 1 and line 3", {"duplicates": "last"}, 3),
        ("1 1 2\n0 2 3\n", "line 2.*index_base", {"index_base": [0, 1]}, 5),
        ('1,1,"1,250"\n', "Line 1.*decimal", {"decimal": "."}, 1250),
        ("1;1;1.250\n2;2;0,5\n", "Line 1.*decimal", {"decimal": ","}, 1250.5),
    ],
)
def test_ambiguity_names_the_line_and_the_option(load, content, message, option, total):
    with pytest.raises(wb.InputError, match=message):
        load(content)
    assert load(content, **option).sum() == total


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 0 1\n1 1 2\n", "count from 0"),
        ("1 1 1\n1 2 5\n2 2 2\n", "triangle.*symmetric=True"),
        ("h,i,j\n1,1,2\n", "'j' is read as the value"),
        ("1 2 3\n2 3 4\n3 1 2\n", "--edges"),
        ("matrix\n2\n2 2\n1\n2\n3\n4\n", "by rows.*matrix_order"),
        ("é\n1 1 1\n".encode("cp1252"), "Windows-1252"),
    ],
)
def test_rules_come_with_a_notice(load, content, message):
    with pytest.warns(wb.Notice, match=message):
        load(content, "t.tns")


def test_a_whole_number_value_is_found_by_the_header(load):
    assert_array_equal(load("v,i,j\n3,1,2\n"), [[0, 3]])


def test_the_order_of_a_toolbox_matrix(load):
    text = "matrix\n2\n2 3\n1\n2\n3\n4\n5\n6\n"
    assert_array_equal(load(text), [[1, 2, 3], [4, 5, 6]])
    assert_array_equal(load(text, matrix_order="columns"), [[1, 3, 5], [2, 4, 6]])


def test_unique_entries(load):
    expected = [[1, 5], [5, 0]]
    assert_array_equal(load("1 1 1\n1 2 5\n", symmetric=True), expected)
    assert_array_equal(load("1 1 1\n2 1 5\n1 2 5\n", symmetric=True), expected)
    assert_array_equal(load("matrix\n2\n2 2\n1 5\n0 0\n", symmetric=True), expected)
    with pytest.raises(wb.InputError, match="line 1 and line 2 conflict"):
        load("1 2 5\n2 1 6\n", symmetric=True)
    assert isinstance(load("1 2 3 900000 1.5\n", symmetric=True), wb.SparseSymmetricTensor)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("1,1,nan\n2,2,1\n", "Line 1.*not a finite number"),
        ("v,i,j\n#DIV/0!,1,1\n2,2,1\n", "Line 2.*spreadsheet error"),
        ("1,1,1x\n2,2,1\n", "Line 1"),
        ("1,1,1\n2,2\n", "Line 2 has 2 columns"),
        ("1,1,1\n2,,3\n", "Line 2"),
        ("i,j,value\n1,NA,NA\n2,2,7\n", "Line 2"),
        ("1,,\n2,2,7\n1,2,3\n", "Line 1"),
        ("1 l l 5\n2 2 2 7\n", "Line 1"),
        ("i,j,k,value\n1,1,1,5,5\n2,2,2,7,25\n", "semicolons"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 1 2\n", "Matrix Market"),
        ("1,1.5,1\n", "whole numbers"),
        ("i,j,value\n1,1,2,5\n1,2,3,5\n", "semicolons"),
        ("1 1 1 1\n1000000000000 1 1 2\n", "line 2 is above the limit"),
        ("9000 9000 8000 1\n", "above the limit"),
        ("tensor\n3\n100000 100000 100000\n1\n", "above the limit"),
        ("tensor\n2\n2 2\n1\n2\n3\n", "cut short"),
        ("tensor\n2\n1 1\n1\n2\n", "more than"),
        ("sptensor\n2\n2 2\n2\n1 1 1\n", "cut short"),
        ("sptensor\n2\n2 2\n1\n1 3 1\n", "outside the shape"),
        ("blob\n2\n2 2\n", "not one of"),
        (gzip.compress(ROWS.encode(), mtime=0)[:-9], "cut short"),
        (b"\x00\x01\x02\x03\x00\x00\x89", "neither text|damaged"),
    ],
)
def test_faulty_text(load, content, message):
    with pytest.raises(wb.InputError, match=message):
        load(content)


def test_decompression_is_limited(load, monkeypatch):
    monkeypatch.setattr("workbench.io.text.MAX_TEXT", 10_000)
    with pytest.raises(wb.InputError, match="limit"):
        load(gzip.compress(b"1 1 1\n" * 10_000))


def test_polynomials(load):
    text = "An example form\n% note\nf = x² + 2xy\n  − 3y^2\n"
    assert_array_equal(load(text.encode("utf-16"), "f.txt"), [[1, 1], [1, -3]])
    assert_array_equal(load("\\frac{4}{2} x y\n - y^2", "f.txt"), [[0, 1], [1, -1]])


def saved(write, *arguments, **options):
    buffer = io.BytesIO()
    write(buffer, *arguments, **options)
    return buffer.getvalue()


def test_numpy_files(load):
    assert_array_equal(load(saved(np.save, np.asfortranarray(ARRAY)), "t.npy"), ARRAY)
    several = saved(np.savez_compressed, a=ARRAY, b=2 * ARRAY)
    assert_array_equal(load(several, "t.npz", name="b"), 2 * ARRAY)
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3}
    promise = saved(np.lib.format.write_array_header_1_0, header)
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.npy", promise)
    for content, message in [
        (several, "'a', 'b'.*name="),
        (saved(np.save, np.array([[{}]])), "pickled"),
        (saved(np.save, ARRAY)[:-1], "cut short"),
        (promise, "above the limit"),
        (zipped.getvalue(), "above the limit"),
    ]:
        with pytest.raises(wb.InputError, match=message):
            load(content, "t.npy")


def toolbox_objects():
    tensor, rng = wb.SymmetricTensor(symmetric_array(3, 3)), np.random.default_rng(0)
    factors, size = [rng.random((k, 1)) for k in ARRAY.shape], np.array([ARRAY.shape], float)
    product = 2 * outer([factor[:, 0] for factor in factors])
    sparse = {"subs": np.argwhere(ARRAY) + 1.0, "vals": ARRAY[ARRAY != 0][:, None], "size": size}
    return {
        "tensor": ({"data": ARRAY, "size": size}, ARRAY),
        "sptensor": (sparse, ARRAY),
        "symtensor": ({"val": tensor.entries[:, None], "m": 3.0, "n": 3.0}, np.asarray(tensor)),
        "ktensor": ({"lambda": 2.0, "u": factors}, product),
    }


def write_version_5(path, kind, fields):
    record = np.empty((1, 1), [(name, object) for name in fields])
    for name, value in fields.items():
        cell = np.empty(len(value), object) if isinstance(value, list) else None
        if cell is not None:
            cell[:] = value
        record[name][0, 0] = value if cell is None else cell
    scipy.io.savemat(path, {"X": scipy.io.matlab.MatlabObject(record, kind), "note": "text"})


def write_version_7_3(path, kind, fields):
    with h5py.File(path, "w", userblock_size=512) as file:
        group, cells = file.create_group("X"), file.create_group("#refs#")
        for name, value in fields.items():
            if isinstance(value, list):
                items = [cells.create_dataset(str(k), data=v.T).ref for k, v in enumerate(value)]
                group.create_dataset(name, data=[items], dtype=h5py.ref_dtype)
            else:
                group[name] = np.atleast_2d(value).T
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("write", [write_version_5, write_version_7_3])
@pytest.mark.parametrize("kind", toolbox_objects())
def test_toolbox_objects(tmp_path, write, kind):
    fields, expected = toolbox_objects()[kind]
    write(tmp_path / "t.mat", kind, fields)
    assert_allclose(np.asarray(wb.load(tmp_path / "t.mat")), expected)


def test_version_7_3_reverses_the_axes_and_follows_no_links(tmp_path):
    with h5py.File(tmp_path / "t.mat", "w") as file:
        file["A"] = ARRAY.T
    assert_array_equal(wb.load(tmp_path / "t.mat"), ARRAY)
    with h5py.File(tmp_path / "link.mat", "w") as file:
        file["A"] = h5py.ExternalLink("t.mat", "A")
    with pytest.raises(wb.InputError, match="link"):
        wb.load(tmp_path / "link.mat")


@pytest.mark.parametrize(
    "text",
    [
        "i,j,k,value\n" + ROWS,
        EUROPEAN,
        "sptensor\n2\n2 2\n1\n1 2 3\n",
        "ktensor\n2\n1 2\n1\n2\nmatrix\n2\n1 1\n3\nmatrix\n2\n2 1\n4\n5\n",
    ],
)
def test_fuzzed_text_is_read_or_refused_by_our_own_checks(load, text):
    rng, pieces, read = np.random.default_rng(0), [*'01 ,;.-e\n"#x\t', "", "99", "²"], 0
    for _ in range(800):
        letters = list(text)
        for position in rng.integers(len(letters), size=rng.integers(1, 4)):
            letters[position] = rng.choice(pieces)
        try:
            read += np.isfinite(load("".join(letters))).all()
        except wb.InputError as fault:
            assert fault.__cause__ is None, letters
    assert read > 10
