import pytest
from instruction_sets import each_set, using

import cuckoopt


@each_set
def test_the_environment_forces_a_set(instruction_set: str) -> None:
    with using(instruction_set):
        assert cuckoopt.simd() == instruction_set


def test_an_unknown_set_is_refused_by_name() -> None:
    message = r"CUCKOOPT_SIMD must be generic.* not 'sse9'"
    with using("sse9"):
        with pytest.raises(ValueError, match=message):
            cuckoopt.simd()
        with pytest.raises(ValueError, match=message):
            cuckoopt.cec2013(1, 2)


def test_a_problem_keeps_the_set_that_it_was_made_with() -> None:
    problem = cuckoopt.classic(1, 2, shifted=False)
    with using("sse9"):
        assert problem([3, 4]) == 25
