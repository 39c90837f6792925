import ioh
import pytest
from ioh_folders import read_runs

import cuckoopt
from cuckoopt.ioh import Algorithm


def experiment(folder, algorithm, **settings):
    defaults = {"fids": [1, 8], "iids": [1, 2], "dims": [2], "reps": 2, "zip_output": False}
    ioh.Experiment(
        algorithm, output_directory=str(folder), run_attributes=["seed"], **defaults | settings
    )()
    runs = read_runs(folder / "ioh_data")
    return sorted(runs, key=lambda run: (run.function_id, run.instance, run.run_id))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_each_repetition_has_its_own_seed_whatever_the_jobs(tmp_path):
    algorithm = Algorithm("GFCS", budget=110, population=10)
    serial = experiment(tmp_path / "serial", algorithm)
    parallel = experiment(tmp_path / "parallel", algorithm, fids=[8, 1], njobs=2)
    other = experiment(tmp_path / "other", Algorithm("gfcs", budget=110, seed=1))
    assert [run.entry for run in serial] == [run.entry for run in parallel]
    assert len({run.entry["seed"] for run in serial + other}) == 16
    for run in serial:
        problem = ioh.get_problem(run.function_id, run.instance, 2)
        settings = {"budget": 110, "population": 10, "seed": run.entry["seed"]}
        result = cuckoopt.minimize(problem, method="gfcs", **settings)
        assert (run.algorithm_name, run.evals) == ("gfcs", 110)
        assert run.best_y == pytest.approx(result.fun - problem.optimum.y, rel=0, abs=1e-10)


def test_the_state_can_be_logged(tmp_path):
    logging = {"logged_attributes": ["alpha"], "logger_triggers": [ioh.logger.trigger.ALWAYS]}
    run = experiment(tmp_path, Algorithm("gfcs", budget=300), fids=[1], iids=[1], **logging)[1]
    problem, trace = ioh.get_problem(1, 1, 2), []
    optimizer = cuckoopt.GFCS(problem, budget=300, seed=run.entry["seed"])
    while batch := optimizer.ask():
        optimizer.tell(batch, problem(batch.x))
        trace += [optimizer.state["alpha"]] * len(batch)
    assert len(set(trace)) > 2
    assert run.rows["alpha"] == pytest.approx(trace, rel=0, abs=1e-6)


@pytest.mark.filterwarnings("ignore:the space has only")
def test_it_maximises_a_discrete_problem():
    problem = ioh.get_problem(1, 1, 8, ioh.ProblemClass.PBO)
    result = Algorithm("msacs", budget=1000)(problem)
    assert (result.fun, result.nfev, problem.state.evaluations) == (8, 1000, 1000)


def test_mistakes_show_at_once():
    with pytest.raises(ValueError, match="nests"):
        Algorithm("cs", budget=10, nests=3)
    with pytest.raises(TypeError, match="its own logger"):
        Algorithm("cs", budget=10, logger=None)
    with pytest.raises(TypeError, match="no x0"):
        Algorithm("cs", budget=10, x0=[0])
    with pytest.raises(TypeError, match="an ioh problem"):
        Algorithm("cs", budget=10)(cuckoopt.cec2013(1, 2))
    with pytest.raises(AttributeError, match="alpha"):
        _ = Algorithm("cs", budget=10).beta
