import ast
import importlib.util
import subprocess
import sys

import pytest
from support import SPECS, command_line, environment, fault

import simlang


@pytest.fixture
def module_of(tmp_path):
    def write(model):
        path = tmp_path / "model.py"
        path.write_text(model.to_python(), encoding="utf-8")
        return path

    return write


def bare_python(*arguments):
    """A Python that sees no installed packages."""
    command = [sys.executable, "-I", "-S", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def imported(path):
    spec = importlib.util.spec_from_file_location("compiled", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("mm1", "-n 5"),
        ("mm1", "--scenario slow_server --seed 9 --json"),
        ("mm1", "-n 3 --set mean_gap=2/3 --set customers=50 --json --values"),
        ("birthday", "-n 60000 --set people=2 --json"),
        ("by_hand", "--set services=[1,1,1,2] --all"),
    ],
)
def test_it_prints_what_simlang_run_prints(spec, options, module_of, cli):
    [path] = SPECS.rglob(f"{spec}.sim")
    alone = bare_python(module_of(simlang.load(path)), *options.split())
    assert (alone.returncode, alone.stdout) == (0, cli("run", path, *options.split()).out)


def test_simulate(module_of):
    model = simlang.load(SPECS / "mm1.sim")
    simulate = imported(module_of(model)).simulate
    results = model.run(3, seed=4, params={"customers": 1})
    found = simulate(seed=4, replication=3, customers=1)
    assert found.keys() == results.keys()
    assert (found["end_time"], found["delay.sd"]) == (results["end_time"].values[2], None)
    assert simulate()["delay.count"] == 1000
    with pytest.raises(ValueError, match="did you mean `customers`"):
        simulate(costumers=1)


def test_it_has_the_models_names_and_only_what_the_model_uses():
    def functions(model):
        return {n.name for n in ast.parse(model.to_python()).body if isinstance(n, ast.FunctionDef)}

    queue = functions(simlang.load(SPECS / "mm1.sim"))
    assert {"start", "arrive", "depart", "begin_service", "gap", "exponential"} <= queue
    assert not any("normal" in name or "ticket" in name for name in queue)
    assert "open_stream" not in functions(simlang.parse("output x = 1"))


def test_a_fault_quotes_the_models_line(module_of):
    path = module_of(simlang.parse("state xs = [1]\nstart:\n    xs[1] = 2"))
    finished = bare_python(path, "--seed", 3)
    assert finished.returncode == 1
    assert finished.stderr.startswith("model.sim:3:5: error: index 1 is out of range")
    assert "--seed 3 --replication 1" in finished.stderr
    assert bare_python(path, "--set", "nothing=1").returncode == 2


def test_text_from_the_model_stays_text(module_of, tmp_path):
    hostile = "'''\\\"\\\"\\\" {0} {{ x }} \\\\"
    source = tmp_path / "a'b{{ c }}.sim"
    source.write_text(f'start:\n    print("{hostile}")  # """\n    assert 1 < 0, "{hostile}"')
    finished = bare_python(module_of(simlang.load(source)), "-n", 1)
    assert finished.stderr.splitlines()[0] == "'''\"\"\" {0} {{ x }} \\"
    assert "assertion failed: '''\"\"\" {0} {{ x }} \\\n" in finished.stderr


def test_an_edited_module_takes_its_new_param_and_still_blames_the_right_place(module_of):
    text = "param i = 0\nparam j = 2 * i\nstate xs = [1]\nstart:\n    xs[0] = xs[j]"
    path = module_of(simlang.parse(text))
    assert imported(path).simulate() == {}
    path.write_text(path.read_text().replace("\ni = 0\n", "\n\n\n# Edited.\ni = 1\n"))
    expected = fault(text.replace("i = 0", "i = 1")).split("\n")[:-1]
    assert "index 2 is out of range" in expected[0]
    assert bare_python(path).stderr.split("\n")[:-2] == expected


def test_a_runaway_local_list_is_stopped(module_of, monkeypatch):
    path = module_of(simlang.parse("start:\n    xs = [[now]]\n    while True: xs.append([now])"))
    monkeypatch.setenv("SIMLANG_LIMITS", "memory=1M")
    assert "limit of 1MB: lists made by the model's code hold" in bare_python(path).stderr


def test_long_data_follows_the_model(module_of, tmp_path):
    (tmp_path / "xs.csv").write_text("".join(f"{i}\n" for i in range(500)))
    (tmp_path / "m.sim").write_text('param xs = data("xs.csv")\noutput total = sum(xs)')
    path = module_of(simlang.load(tmp_path / "m.sim"))
    assert path.read_text().index("499") > path.read_text().index("# ---- 4.")
    assert imported(path).simulate() == {"total": 124750}


def test_a_process_that_still_waits_in_a_try_ends_quietly(tmp_path):
    model = tmp_path / "waiting.sim"
    model.write_text(
        "process p:\n    try: hold(5)\n    except Interrupt: print(now)\n"
        "start: schedule p\nstop at 1"
    )
    command = command_line("run", model, "--engine", "python", "-j", 1)
    finished = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert (finished.returncode, "NameError" in finished.stderr) == (0, False)
