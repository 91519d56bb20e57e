import pytest

from sidestep_description import InputError
from sidestep_description.common.textfiles import (
    csv_safe,
    read_table,
    read_text,
    read_yaml,
    read_yaml_documents,
)

CLEAN = "t,a\n0,1.5\n0.5,-2\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", " , ", ",\t", "  ", "|")),
        "t;a\n0;1,5\n0,5;−2\n",
        "t\ta\n0,0\t1,5\n0,5\t-2\n",
        '"t","a"\n"0","1,5"\n"0,5","-2"\n',
        "sep=;\nt;a\n0;1.5\n0.5;-2",
        "Zelle München\n\n".encode("cp1252") + CLEAN.encode(),
        "Run 3,\n" + CLEAN,
        "Exported,2024\nOperator,x\n" + CLEAN,
        "# by the logger, today\n" + CLEAN + "# end\n",
        "# " + CLEAN,
        "Two words\n# t,a\n# two more\n0,1.5\n0.5,-2\n",
        ",t,a\n0,0,1.5\n1,0.5,-2\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved, content):
    table = read_table(saved(content))
    assert table.header == ("t", "a")
    assert table.numbers(["t", "a"]).tolist() == [[0, 1.5], [0.5, -2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("0,1\n2,3\n", "no header"),
        ("t,a,a\n0,1,2\n", "two columns named 'a'"),
        ("t,a\n0,1\n\n1,x\n", "line 4: 'a' is 'x'"),
        ("t,a\n0,1\n1,nan\n", "line 3: 'a' is 'nan'"),
        ("t,a\n0,1\n1\n", "line 3: 'a' is empty"),
        ("t,a\n0,1,5\n1,2,5\n", "line 2: 3 cells"),
        ("t;a\n0;1.5\n1;1,234\n", "line 3.*decimal mark"),
        ("t,a\ns,deg\n0,1\n1,2\n", "line 2: 't' is 's'"),
        ("t,a\n#N/A,1\n1,2\n", "line 2: 't' is '#N/A'"),
        ("t,aa\n0,1\n", "did you mean 'aa'"),
        (b"PK\x03\x04\0\0", "not a text file"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content)).numbers(["t", "a"])


def test_a_row_parted_by_spaces_may_lack_its_remark_but_no_number(saved):
    assert read_table(saved("t a remark\n0 1.5 start\n0.5 -2\n")).numbers(["a"]).tolist() == [[1.5], [-2]]
    with pytest.raises(InputError, match="line 3: 2 cells"):
        read_table(saved("t a b\n0 1.5 7\n0.5 7\n"))


def test_yaml_numbers_are_read_as_people_write_them(saved):
    assert read_yaml(saved("[1e-3, -.5, 010, 2., 1:30, 2024-13-01]\n---\n")) == [
        *(0.001, -0.5, 10, 2.0),
        *("1:30", "2024-13-01"),
    ]


def test_yaml_may_merge_and_hold_several_documents(saved):
    path = saved("a: &a {x: 1, y: 1}\nb: {<<: *a, x: 2}\n---\n3\n---\n")
    assert read_yaml_documents(path) == [{"a": {"x": 1, "y": 1}, "b": {"x": 2, "y": 1}}, 3]
    with pytest.raises(InputError, match="2 YAML documents"):
        read_yaml(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nothing\n", "empty"),
        ("a: 1\na: 2\n", "line 2.*'a' is given twice"),
        ("a:\n\tb: 1\n", "line 2.*not tabs"),
        ("a: !!python/name:os.getcwd\n", "not valid YAML"),
        ("a: &a [*a]\n", "aliases"),
        ("a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)), "aliases"),
        ("[" * 100_000, "nest"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_yaml_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_yaml(saved(content))


def test_missing_and_oversized_files_are_refused(saved, tmp_path):
    for path, message in (
        (tmp_path / "no", "cannot read"),
        (tmp_path, "cannot read"),
        (saved("x" * 11), "limit"),
    ):
        with pytest.raises(InputError, match=message):
            read_text(path, 10)


def test_text_that_a_spreadsheet_would_run_is_quoted():
    assert [csv_safe(text) for text in ("=1+1", " @x", "elbow")] == ["'=1+1", "' @x", "elbow"]
