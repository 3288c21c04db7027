"""The clear-text encoding: values, strings, comments, and what is said about bad syntax."""

import pytest

from renderer.formats.step.reading import parser
from renderer.formats.step.reading.parser import parse
from renderer.formats.step.reading.values import convert_one
from renderer.support.errors import InputError
from tests.formats.step.handmade import wrap

VALUES = [
    ("#12,$,*,3,-4", [12, None, None, 3, -4]),
    ("1.,-2.5,1.E-3,2.5E+002,0.", [1.0, -2.5, 0.001, 250.0, 0.0]),
    ("+1.,.5,-.5,007.,1.5D2,1e3", [1.0, 0.5, -0.5, 7.0, 150.0, 1000.0]),
    (".T.,.F.,.U.,.EXA.,(.T.,.E1.)", [True, False, "U", "EXA", [True, "E1"]]),
    ("(),((1,2),(#3))", [[], [[1, 2], [3]]]),
    ("LENGTH(1.),(NULL_STYLE(.NULL.))", [{"LENGTH": 1.0}, [{"NULL_STYLE": "NULL"}]]),
    ("SET((1,2)),A(B(1))", [{"SET": [1, 2]}, {"A": {"B": 1}}]),
]


def attributes(text):
    return parse(wrap(f"#1=A({text});").encode())[1]


@pytest.mark.parametrize(("text", "values"), VALUES)
def test_values(text, values):
    # Their representations tell 1 from 1.0 and from True.
    assert repr(attributes(text)) == repr(values)
    assert repr(convert_one(f"({text.upper()})", is_complex=False)) == repr(values)


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ("it''s", "it's"),
        ("it's 5' long", "it's 5' long"),
        ("''", "'"),
        ("a'',''b", "a','b"),
        ("; #2=B(1.,$); /* ENDSEC; END-ISO-10303-21;", None),
        ('*/ "[{.T.}]" X(1)', None),
        (r"a\\b C:\temp \u0041", r"a\b C:\temp \u0041"),
        (r"\X\E4 \S\d \X2\D83DDD29\X0\ \X4\0001F529\X0\ ", "ä ä 🔩 🔩 "),
        (r"\PE\\S\P", "\N{CYRILLIC SMALL LETTER A}"),
        ("two\r\nlines", "twolines"),
    ],
)
def test_strings(written, text):
    assert attributes(f"'{written}',1") == [text or written, 1]


def test_comments_case_and_white_space():
    file = parse(wrap("/* it's; #9=X(); */ #1 = a ( 'x' /* ', */ ,\n 1.\n5 , .t. ) ;").encode())
    assert (dict(file.kinds), file[1]) == ({1: "A"}, ["x", 1.5, True])


def test_complex_instances():
    file = parse(wrap("#1=(A()B(M(1.),#2)C((1,2)));\n#2=B(1);\n#3=(A(*)D(.X.));").encode())
    assert file.parts(1) == {"A": [], "B": [{"M": 1.0}, 2], "C": [[1, 2]]}
    assert (file.parts(2), file.parts(3)) == ({"B": [1]}, {"A": [None], "D": ["X"]})
    assert (file.ids_of("B"), file.find("B"), file.line(3)) == ([2], [2, 1], 10)


def test_blocks_may_end_anywhere(monkeypatch):
    data = wrap("\n".join(f"#{k}=A('a;b;''{k}',{k}.);/*;';*/" for k in range(1, 40))).encode()
    monkeypatch.setattr(parser, "_BATCH", 7)
    for size in (1, 5, 33, 200):
        monkeypatch.setattr(parser, "_BLOCK_BYTES", size)
        file = parse(data)
        assert [file[k] for k in file.ids_of("A")] == [[f"a;b;'{k}", k] for k in range(1, 40)]


def test_several_data_sections_and_a_repeated_instance():
    file = parse(wrap("#1=A(1);\nENDSEC;\nDATA('more',('S'));\n#2=A(2);#1=A(1);").encode())
    assert file.ids_of("A") == [1, 2]


@pytest.mark.parametrize(
    ("entities", "message"),
    [
        ("#1=A(1);\n#2=A(1,,2);", r"line 9: #2=A: expected a value, found ',2\)'"),
        ("#1=A(1)\n#2=A(2);", "line 8: #1=A: expected a semicolon"),
        ("#1=A((1);", "line 8: #1=A: expected a comma or a closing parenthesis"),
        ("#1=A(#1 #2);", "line 8: #1=A: expected a comma"),
        ("#1=A(1),(2);", "line 8: #1=A: expected a semicolon"),
        ("#1=A([1]);", "line 8: #1=A: expected a value"),
        ("#1=A(1);\n\n2=A(2);", "line 10: expected an entity"),
        ("#1=A(1);\n#1=A(2);", "line 9: #1=A: expected one entity #1, found two"),
        ("#1=A(1); /* never closed", "cut short"),
        ("#1=A(" + "(" * 100_000 + ");", "line 8: #1=A: expected lists nested at most 32 deep"),
        ("#2=A(1);", "expected the entity #1, which is not in the file"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_syntax_is_named_with_its_place(entities, message):
    with pytest.raises(InputError, match=message):
        parse(wrap(entities).encode())[1]


def test_a_truncated_file_names_the_last_entity():
    with pytest.raises(InputError, match=r"line 9: #2=PLANE: expected END-ISO.* cut short"):
        parse(wrap("#1=A(1);\n#2=PLANE('',#1);").encode().partition(b",#1")[0])
