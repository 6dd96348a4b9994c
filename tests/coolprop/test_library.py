import os
import subprocess
import sys

import CoolProp.CoolProp as CP
import pytest
from numpy.testing import assert_allclose

from frigax.coolprop import library, query


@pytest.mark.parametrize("name", ["H2O", "R410A", "no such fluid"])
def test_another_process_reads_the_same_record(name):
    assert library._from_another_process([name]) == query.ask(CP, [name])


def test_a_fluid_is_read_and_solved_once_and_coolprop_is_never_imported(tmp_path):
    script = """if True:
        import sys
        from frigax.coolprop import PropsSI, library
        from frigax.runtime import engines
        if sys.argv[1] == "again":
            library._from_another_process = None
            run = engines.Job.on_host
            solves_tables = lambda job: job.kernel.title in ("solve boundary", "solve guides")
            engines.Job.on_host = lambda job, *rest: None if solves_tables(job) else run(job, *rest)
        print(PropsSI("D", "T", 300, "P", 1e5, "Toluene"))
        assert "CoolProp" not in sys.modules
    """
    for turn in ("first", "again"):
        environment = os.environ | {"FRIGAX_CACHE": str(tmp_path)}
        run = subprocess.run([sys.executable, "-c", script, turn], capture_output=True, env=environment)
        assert run.returncode == 0, run.stderr
        assert_allclose(float(run.stdout), CP.PropsSI("D", "T", 300, "P", 1e5, "Toluene"), rtol=1e-9)
