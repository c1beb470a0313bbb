import pfail
from problems import PUBLIC


def test_compare_says_which_formula_is_off_and_on_which_side():
    comparison = pfail.compare(PUBLIC["RP8"].model(), cov=0.03, seed=1)
    released = ["fosm", "form", "sorm", "mc", "lhs", "sobol", "is", "subset"]
    assert [method for method in comparison.results if method in released] == released
    assert comparison.findings[0].startswith("fosm is off on the unsafe side")
    assert comparison.findings[2].startswith("sorm agrees")
    assert len(comparison.findings) == 3
    assert "reference" in str(comparison)


def test_a_method_that_refuses_does_not_stop_the_others():
    comparison = pfail.compare(PUBLIC["RP75"].model(), cov=0.03, seed=1)
    assert "flat" in comparison.to_dict()["methods"]["fosm"]["error"]
    assert comparison.findings[0].startswith("form is off on the safe side")
