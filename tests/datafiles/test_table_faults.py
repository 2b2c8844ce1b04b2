"""A fault in a table shows its cell, its cause and its remedy."""

import re

import pytest

HEAD = """\
enum K: north, south
enum J: p, q
record R:
    beds: int
    next: K = None
"""


@pytest.mark.parametrize(
    ("declared", "options", "text", "place", "words"),
    [
        ("[K]: R", "", "k,beds\nnorth,1\nsuoth,2\n", "3:1", "did you mean `south`?"),
        ("[K]: R", "", "k,beds,next\nnorth,1,nort\nsouth,2\n", "2:9", "did you mean `north`?"),
        ("[K]: R", "", "k,beds\nnorth,1\nNorth,2\n", "3:1", "has a row already, on line 2"),
        ("[K]: R", "", "k,beds\nnorth,1\n", "1:1", "no row for `south`"),
        ("[K]: R", "", "k,beds\nnorth,1\n,2\n", "3:1", "no name in its key"),
        ("[K]: R", "", "k,beds\nnorth,1\nsouth,\n", "3:7", "`beds` has no default"),
        ("[K]: R", "", "k,beds\nnorth,10.5\nsouth,1\n", "2:7", "not a whole number"),
        ("[K]: R", "", "k,bedz\nnorth,1\nsouth,1\n", "1:1", "did you mean `bedz`?"),
        ("[K]: R", "", "k,Beds,BEDS\nnorth,1,2\n", "1:8", "both have the name"),
        ("[K]: R", "", "k,beds\nnorth,1\nsouth,1\nTotal,2\n", "4:1", "not a member of `K`"),
        ("[K]: R", "", "beds,k\n1,north\n2,south\n", "2:1", "`key=` chooses another"),
        ("[K]: R", "", "k,beds\nnorth,1\nk,beds\nsouth,1\n", "3:1", "header is repeated"),
        ("[K]: float", "", "k,x\nnorth,1,5\nsouth,1\n", "2:9", "has 3 cells"),
        ("[K]: float", "", "k,x,y\nnorth,1,2\n", "1:5", 'as with `column="y"`'),
        ("[K]: float", "default=0", "k,x\nnorth,#DIV/0!\n", "2:7", "correct the formula"),
        ("[K]: float", "", "k,x\nnorth,5%\n", "2:7", "no sign such as %"),
        ("[K]: float", "", "k,x\nnorth,n/a\n", "2:7", "`default=0`"),
        ("[K]: bool", "", "k,x\nnorth,2\n", "2:7", "is not a bool"),
        ("[K]: int", "", "k,x\nnorth,1e30\n", "2:7", "too large for an int"),
        ("[K]: distribution", "", "k,x\nnorth,TRIA(2,3,5)\n", "2:7", '`"TRIA(2,3,5)"`'),
        ("[K]: distribution", "", "k,x,y\nnorth,UNIF(2,3)\n", "1:5", "several columns"),
        ("[K]: distribution", "column=2", "k,x,y\nnorth,UNIF(2,3)\n", "2:7", '`"UNIF(2,3)"`'),
        ("[K]: distribution", "", "k,x\nnorth,1\nsouth,EXPP(2)\n", "3:7", "did you mean"),
        ("[K, J]: int", "", ",p,q\nnorth,1,2\nsouth,3,\n", "3:9", "blank in column `q`"),
        ("[K, J]: int", "", ",p\nnorth,1\nsouth,3\n", "1:2", "no column for `q`"),
        ("[K, J]: int", "", ",p,q\nnorth,1,2\n", "1:1", "no row for `south`"),
        ("[K, J]: int", "", ",p,P\nnorth,1,2\n", "1:4", "label of two columns"),
        ("[K, J]: int", "", ",p,q,\nnorth,1,2,3\n", "1:6", "has no label"),
        ("[K, J]: int", "", ",north,south\np,1,2\nq,3,4\n", "1:2", "swap the two"),
        ("[K, J]: int", "", "k,j,x\nnorth,p,2\n", "1:3", '`key=["k", "j"]`'),
        ("[K, J]: int", 'key=["k", "j"]', "k,j,x\nnorth,p,2\n", "1:1", "`north, q`"),
        ("[3, 3]: int", "default=0", "0,1,2\n1,0,2\n2,1,0\n", "1:1", "a matrix needs labels"),
        ("[K, K]: int", 'key=["k", "K"]', "k,x\nnorth,1\n", "1:1", "one column twice"),
        ("[9]: int", "", "k,x\n1,5\n", "1:1", "`5` or `6`, nor for 2 more"),
        ("[2]: int", "", "k,x\n1,5\n2,6\n", "3:1", "number them from 0"),
        (": list[int]", "", "5\n6\n7\n", "1:1", '`header="none"`'),
        (": list[float]", "", "x\nmin\n6\n7\n", "2:1", "a row of units"),
        (": list[float]", "", "x\n01/02/18\n", "2:1", '`dates="mdy"`'),
    ],
)
def test_a_fault_in_the_file(refusal, declared, options, text, place, words):
    said = refusal(f'{HEAD}param x{declared} = table("t.csv", {options})', t=text)
    assert f"t.csv:{place}: error" in said and words in said
    assert text.split("\n")[int(place[0]) - 1] in said and "^" in said
    assert "the file is read by `table` on line 6 of m.sim" in said


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('param x: R = table("t.csv")', "declare it as `list[R]`"),
        ('param x: list[list[int]] = table("t.csv")', "give the param a shape"),
        ('param x: list[R] = table("t.csv", key="k")', "takes no key"),
        ('param x[K, J]: R = table("t.csv")', '`key=["A", "B"]`'),
        ('param x[K]: R = table("t.csv", key=["a", "b"])', "has 1 index"),
        ('param x[K]: R = table("t.csv", column="beds")', "a column for each field"),
        ('param x[K]: R = table("t.csv", default=0)', "does not serve for records"),
        ('param x[K]: int = table("t.csv", default=0.5)', "the default must be an int"),
        ('param x[K]: int = table("t.csv", frequency="n")', "reads each row once"),
        ('param x[K]: int = table("t.csv", keys="k")', "did you mean `key`?"),
        ('param x[K]: int = table(["t.csv", "t.csv"])', "listed twice"),
        ("param x[K]: int = table([])", "this list is empty"),
        ('param x[K]: int = table("u.csv")', "did you mean `t.csv`?"),
        ('record S:\n    r: R\nparam x[K]: S = table("t.csv")', "a table cannot fill `r`"),
        ('record S:\n    beds: R = R(1)\nparam x[K]: S = table("t.csv")', "cannot hold the field"),
        ('enum E = names("t.csv", column="next")', "holds no names"),
        ('enum E = names("t.csv", key="k")', "`names` has no argument `key`"),
    ],
)
def test_a_fault_in_the_call(refusal, line, words):
    assert words in refusal(HEAD + line, t="k,beds,next\nnorth,1,\nsouth,2,\n")


def test_a_huge_label_is_refused_before_room_is_made(refusal):
    model = 'param n = 2\nparam x[n]: int = table("t.csv", default=0)'
    assert "limit for data" in refusal(model, t="k,x\n99999999999,1\n")


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("Ward name,beds\nA,1\n,2\nB,3\nA,4\n", 'column="ward name"', [0, -1, 1, 0]),
        ("ward\nSt George's\nBarnet\n", "", [0, 1]),
        ("k;open\n1;yes\n2;no\n", 'column=2, separator="semicolon"', [True, False]),
    ],
)
def test_the_advice_on_a_column_of_text_runs(check, refusal, text, options, values):
    said = refusal(f'param x = data("t.csv", {options})', t=text)
    assert check("\n".join(re.findall(r"`((?:enum|param) .*)`", said)))["xs"] == values


def test_a_slip_among_numbers_is_not_taken_for_names(refusal):
    assert "names(" not in refusal('param x = data("t.csv")', t="x\n1\n2\nabout 3\n")
