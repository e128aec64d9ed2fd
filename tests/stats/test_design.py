import numpy as np
import pytest
from patsy import dmatrix

from bids_sulcal import InputError
from bids_sulcal.stats.design import build_design
from bids_sulcal.stats.formula import label, parse_formula


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("~ 1 + age+sex + age", "age sex"),
        ("age * sex + sex:age", "age sex age:sex"),
        ("a*b*c", "a b c a:b a:c b:c a:b:c"),
        ("I(age**2) + age^3 + age ** 4 + C(site)", "age^2 age^3 age^4 site"),
        ("np.log(a) + ns(b, df=4) + spline(c):d", "log(a) spline(b, 4) spline(c):d"),
        ("1", ""),
        ("as.factor(a) + poly(b, 2, raw = TRUE)", "a b b^2"),
        ("splines::ns(a, df = 3) + I(b*b)", "spline(a) b^2"),
        ("poly(a, degree=2)*factor(b)", "a a^2 b a:b a^2:b"),
        ("(a + b)*c", "a b c a:c b:c"),
        ("(a + b + c)^2 - b:a", "a b c a:c b:c"),
        ("a/b + c %in% a", "a a:b c:a"),
        ("`body-mass` + größe", "body-mass größe"),
    ],
)
def test_formulas(formula, terms):
    assert " ".join(map(label, parse_formula(formula))) == terms


@pytest.mark.parametrize(
    "formula", ["", "age +", "y ~ age", "age - 1", "exp(age)", "age sex", "(1|id)"]
)
def test_anything_else_is_refused(formula):
    with pytest.raises(InputError, match="cannot be read"):
        parse_formula(formula)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("depth ~ age + site", "Drop the left side"),
        ("~ age + (1|subject)", "allowed for already.*--related-by family"),
        ("scale(age)", "Write the column itself"),
        ("0 + site", "Every model has an intercept"),
        ("relevel(factor(dx), ref = 'CN')", "--reference"),
        ("s(age)", r"write spline\(age\)"),
        ("I(age/10)", "a column of its own"),
        ("people$age", "without its data frame"),
        ("body-mass", "`backticks`"),
    ],
)
def test_what_r_users_type_gets_advice(formula, advice):
    with pytest.raises(InputError, match=advice):
        parse_formula(formula)


COLUMNS = {
    "age": "20 31 45 52 60 71 33 48",
    "months": "240 372 540 624 720 852 396 576",
    "sex": "F M F M F M M F",
    "site": "2 10 10 2 3 3 2 10",
    "same": "1 1 1 1 1 1 1.0 1",
    "typed": "20 31 45 52 sixty 71 33 48",
    "cased": "F M f M F M M F",
    "id": "a b c d e f g h",
}


def design_of(formula, **options):
    terms = parse_formula(formula)
    table = {f.name: COLUMNS[f.name].split() for term in terms for f in term}
    return build_design(terms, table, 8, **options)


def test_a_design():
    design = design_of("age * sex + C(site) + age^2", centre=False)
    assert design.names == [
        "intercept",
        "age",
        "sex[M]",
        "age:sex[M]",
        "site[3]",
        "site[10]",
        "age^2",
    ]
    assert design.matrix[1].tolist() == [1, 31, 1, 31, 0, 1, 961]


def test_powers_and_products_are_centred_and_it_says_where():
    design = design_of("age * sex + age^2")
    assert design.matrix[1].tolist() == [1, -14, 1, -14, 196]
    assert "age is a number, centred at 45" in design.codings
    assert design_of("age + sex").matrix[1].tolist() == [1, 31, 1]
    # Without the lower term, a shift would make another model.
    assert design_of("age^2").matrix[1].tolist() == [1, 961]


def test_a_reference_and_a_logarithm():
    design = design_of("C(site) + sex + log(age)", references={"site": "10.0", "sex": "m"})
    assert design.names == ["intercept", "site[2]", "site[3]", "sex[F]", "log(age)"]
    assert design.matrix[0] == pytest.approx([1, 1, 0, 1, np.log(20)])


def test_a_spline_spans_what_patsy_s_natural_spline_does():
    design, ages = design_of("spline(age)"), np.array(COLUMNS["age"].split(), float)
    knots = np.quantile(ages, [1 / 3, 2 / 3])
    theirs = dmatrix("cr(ages, knots=knots) - 1", {"ages": ages, "knots": knots})
    assert design.matrix @ np.linalg.pinv(design.matrix) == pytest.approx(
        theirs @ np.linalg.pinv(theirs)
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("age + same", "same is '1' for all 8 scans"),
        ("age + sex + months", "rank-deficient: one of age, months follows"),
        ("typed", "also 'sixty'"),
        ("cased", "both 'F' and 'f'"),
        ("id", "8 coefficients.*only 8 scans"),
        ("sex^2", "has no meaning"),
        ("log(sex)", "has no meaning"),
        ("spline(site)", "needs 4 different values"),
        ("age:sex", "needs age too"),
    ],
)
def test_bad_designs(formula, cause):
    with pytest.raises(InputError, match=cause):
        design_of(formula)
