"""The pytest commands of the example workflows, with served benches for the hardware."""

from pathlib import Path

import yaml

from tests.jobs import served

EXAMPLES = Path(__file__).parents[2] / "examples" / "ci"


def arguments(lines):
    (command,) = (line for line in lines if "-m pytest" in line)
    return command.partition("-m pytest")[2].split()


def test_the_workflows_commands_leave_their_artefacts(project):
    github, gitlab = (
        yaml.safe_load((EXAMPLES / f"{name}.yml").read_text()) for name in ("github", "gitlab")
    )
    project.pytester.makepyfile(**{"tests/test_die": "def test_it(bench): assert bench.has('smu')"})
    with served("lab/bench-1.yaml"), served("lab/bench-2.yaml"):
        for job, dies in ("model", 1), ("hardware", 2):
            steps = github["jobs"][job]["steps"]
            command = arguments(step.get("run", "") for step in steps)
            assert command == arguments(gitlab[job]["script"])
            project.run(*command).assert_outcomes(passed=dies)
            kept = Path(steps[-1]["with"]["path"])
            assert (kept / "report.html").exists()
            assert Path(gitlab[".results"]["artifacts"]["reports"]["junit"]).exists()
            kept.rename(job)
