"""A refusal names all the faulty columns, and each of its offers works when it is pasted."""

import ast
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from tests.readers.frames import Frame
from theory_checks._support.errors import InputError
from theory_checks.cli.flags import given as given_options
from theory_checks.cli.flags import parsed
from theory_checks.options import DataOptions
from theory_checks.readers.formats import read
from theory_checks.readers.in_memory import from_python
from theory_checks.readers.reading import Reading

FLAG = r"--(?:(?:no-)?header|transpose|\w+ \S+)"
OFFER = re.compile(rf"(?:give|, or) ({FLAG}(?: {FLAG})*)")


def run(flags):
    """The data set that the command line gives with these flags."""
    options = DataOptions(
        **given_options(parsed(["data", "data", *shlex.split(flags)]), DataOptions)
    )
    return read(Path("data"), options.reading)


def advice(text, flags=""):
    """The refusal, and the shape of the features that each of its offers gives."""
    if text is not None:
        Path("data").write_text(text, "utf-8")
    with pytest.raises(InputError) as caught:
        run(flags)
    message = str(caught.value)
    return message, {offer: run(f"{flags} {offer}").X.shape for offer in OFFER.findall(message)}


def csv(**columns):
    rows = zip(*columns.values(), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows])


SIZES = [1.5, 0.5, 1.25, 2.0, 0.75, 1.0]
KINDS = list("abbaab")
REMARKS = [f"remark {k}" for k in range(6)]
GAPPY = [1.5, "", 2.5, 3.5, 4.5, 5.5]
VOTES = "@relation r\n@attribute q1 {n,y}\n@attribute q2 {n,y}\n@attribute class {l,r}\n@data\n"


@pytest.mark.parametrize(
    ("text", "flags", "named", "offers"),
    [
        (
            VOTES + "n,n,l\n?,n,r\ny,?,l\ny,y,r\nn,y,l\ny,n,r\n",
            "",
            ["'q1'", "'q2'", "4 of 6 rows are whole"],
            {"--missing drop": (4, 2)},
        ),
        (
            csv(a=GAPPY, b=SIZES, c=GAPPY[::-1], label=KINDS),
            "",
            ["'a'", "'c'"],
            {"--missing drop": (4, 3), "--ignore 1,3": (6, 1)},
        ),
        (
            csv(a=SIZES, b=REMARKS, c=GAPPY, d=[1, 2, 3, "inf", 5, 6], label=KINDS),
            "",
            ["'b'", "'c'", "'d'"],
            {"--ignore 2,4 --missing drop": (5, 2), "--ignore 2,3,4": (6, 1)},
        ),
        (
            csv(a=SIZES, b=[2, 4, "more"] * 2, c=REMARKS, label=KINDS),
            "",
            ["'b'", "'c'"],
            {"--ignore 3 --keep 2": (6, 4), "--ignore 2,3": (6, 1)},
        ),
        (
            csv(a=GAPPY, b=["", 7, "", "", 8, ""], label=KINDS),
            "",
            ["'a'", "'b'"],
            {"--ignore 2 --missing drop": (5, 1)},
        ),
        (
            csv(a=SIZES, b=GAPPY, label=[*"abbaa", ""]),
            "",
            ["'b'", "'label'"],
            {"--missing drop": (4, 2)},
        ),
        (
            csv(a=SIZES, b=GAPPY, c=REMARKS, label=KINDS),
            "--keep b --ignore c",
            ["'b'"],
            {"--missing drop": (5, 2)},
        ),
        (
            csv(a=SIZES, outcome=list("xyzxyx"), operated=KINDS),
            "",
            ["merge classes"],
            {"--label 3": (6, 4)},
        ),
        (
            csv(a=GAPPY, sick=KINDS, remarks=REMARKS),
            "",
            ["'a'", "'remarks'"],
            {"--label 2 --ignore 3 --missing drop": (5, 1)},
        ),
        (
            csv(label=KINDS, a=SIZES, target=KINDS[::-1]),
            "",
            ["could each be the label"],
            {"--label 1": (6, 2), "--label 3": (6, 2)},
        ),
        (
            csv(**{"0": SIZES, "1": GAPPY, "2": SIZES}, label=KINDS),
            "",
            ["column 2 '1'"],
            {"--missing drop": (5, 3), "--ignore 02": (6, 2)},
        ),
        (
            ",s1,s2,s3,s4\na,0.5,,1.5,2.5\nb,1.5,0.75,0.5,2.5\nclass,1,0,1,0\n",
            "",
            ["a value is missing"],
            {"--transpose --missing drop": (3, 2), "--label 4 --missing drop": (2, 3)},
        ),
        (
            "a\tkind\n1,250\tx\n3\tz\n",
            "",
            ["decimal comma or a thousands mark"],
            {"--decimal comma": (2, 1), "--decimal point": (2, 1)},
        ),
        (csv(id=range(6), label=KINDS), "", ["no feature is left"], {"--keep 1": (6, 1)}),
        (csv(a=[1, "", ""], label=list("abb")), "", ["'a'", "fewer than two classes"], {}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_all_faults_are_named_and_all_offers_work(text, flags, named, offers):
    message, found = advice(text, flags)
    assert [words for words in named if words not in message] == []
    assert found == offers


def test_hundreds_of_columns_are_counted_and_all_are_in_the_flag():
    gappy = {f"g{j}": [*SIZES[: j % 6], "", *SIZES[j % 6 + 1 :]] for j in range(300)}
    message, offers = advice(csv(a=SIZES, **gappy, label=KINDS))
    assert "'g50' and 249 more" in message
    assert list(offers.values()) == [(6, 1)]


def test_arrays_get_offers_too():
    X = np.c_[SIZES, [1, np.nan, 2, 3, 4, 5]]
    savemat("data", {"X": X, "sick": [0, 1] * 3, "age": range(6)}, appendmat=False)
    assert advice(None)[1] == {"--label sick --missing drop": (5, 2)}
    assert advice(None, "--label sick")[1] == {"--missing drop": (5, 2), "--ignore 2": (6, 1)}


def test_a_frames_keywords_include_those_that_were_given():
    frame = Frame(a=SIZES, b=REMARKS, c=REMARKS, d=[1, None, 2, 3, 4, 5], e=REMARKS)
    with pytest.raises(InputError) as caught:
        from_python(frame, KINDS, Reading.of(ignore="b"))
    (keywords,) = re.findall("give (.*) to use 5 rows", str(caught.value))
    call = ast.parse(f"f({keywords})", mode="eval").body
    offered = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    assert from_python(frame, KINDS, Reading.of(**offered)).X.shape == (5, 2)


CELLS = [SIZES, KINDS, REMARKS, list("xyzxyz"), ["5%", "7%"] * 3, [1, 2, "1e200", 4, 5, "tall"]]


@st.composite
def faulty_columns(draw):
    cells = list(draw(st.sampled_from(CELLS)))
    for row in draw(st.sets(st.integers(0, 5))):
        cells[row] = draw(st.sampled_from(["", "NA", "?"]))
    return cells


@settings(max_examples=60)
@given(st.lists(faulty_columns(), max_size=4), st.sampled_from(["", "--missing drop"]))
def test_a_table_with_a_sound_feature_and_label_always_gets_a_working_offer(columns, flags):
    others = {f"c{j}": cells for j, cells in enumerate(columns)}
    _, offers = advice(csv(a=SIZES, bad=["inf"] * 6, **others, label=KINDS), flags)
    assert offers
