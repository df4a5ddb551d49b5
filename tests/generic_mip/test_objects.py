import highspy
import numpy as np
import pytest
from scipy import optimize, sparse

from ddframe import InputError
from ddframe_generic_mip import Program, Scenario, milp, two_stage
from tests.generic_mip.programs import solve

A = np.array([[6.0, 4, 1], [1, 2, 1]])


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraints": (A, -np.inf, [25, 6.5])},
        {"constraints": optimize.LinearConstraint(sparse.csr_array(A), ub=[25, 6.5]), "integrality": 1},
        {"constraints": [(A[0], 0, 25), (A[1], 0, 6.5), (A[1], 1, 9)], "integrality": [1, 0, 1]},
        {"constraints": (A, 0, [25, 6.5]), "integrality": [3, 2, 0], "bounds": optimize.Bounds([2, 2, 0], 5)},
        {"bounds": (-1, 2.5), "integrality": [0, 1, 0]},
    ],
)
def test_the_arguments_of_scipy(arguments):
    expected = optimize.milp([-5, -4, -1], **arguments).fun
    assert solve(milp([-5, -4, -1], **arguments)).objective == pytest.approx(expected)
    assert solve({"c": [-5, -4, -1], **arguments}).objective == pytest.approx(expected)


def test_a_highs_model():
    model = highspy.Highs()
    model.silent()
    whole, part = model.addIntegral(name="x1"), model.addVariable(ub=1.25)
    model.addConstr(2 * whole + part <= 8.5)
    model.setObjective(3 * whole + part + 10, highspy.ObjSense.kMaximize)
    for source in (model, model.getModel(), model.getLp()):
        result = solve(source)
        assert (result.objective, result.solution["values"]) == (22.5, {"x1": 4, "x1_": 0.5})
    model.passHessian(2, 1, highspy.HessianFormat.kTriangular, [0, 1, 1], [0], [-1.0])
    with pytest.raises(InputError, match="quadratic"):
        solve(model)


def stage(**changes):
    return Scenario(**{"cost": [1], "technology": [[1]], "matrix": [[1]], **changes})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Program([1, np.nan]), "cost: entry 1 is not a number"),
        (lambda: Program([1, 2], [[1, 2, 3]]), "matrix: expected 2 columns"),
        (lambda: Program([1], [[np.nan]]), "row r0: the coefficient of x0"),
        (lambda: Program([1, 2], upper=[1, 2, 3]), "upper: expected 2 values"),
        (lambda: Program([1, 2, 3], integer=[0, 2, 1]), "integer: expected True or False"),
        (lambda: Program([1, 2], names=["a", "a"]), "two variables are named a"),
        (lambda: Program([1], sense="maximise"), "sense"),
        (lambda: milp([1], integrality=4), "integrality"),
        (lambda: milp([1], constraints=3), "constraints"),
        (lambda: two_stage(Program([1]), []), "must be a scenario"),
        (lambda: two_stage(Program([1]), [stage(probability=0.5)]), "add up to 0.5"),
        (lambda: two_stage(Program([1]), [stage(probability=1), stage()]), "probabilities: entry 1"),
        (lambda: two_stage(Program([1]), [stage(), stage(integer=True)]), "scenario 2: other variables"),
        (lambda: two_stage(Program([1]), [stage(technology=[[1, 2]])]), "scenario 1: technology"),
    ],
)
def test_bad_arrays_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
