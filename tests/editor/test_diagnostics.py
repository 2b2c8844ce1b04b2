"""Whatever the text, the diagnostics comes back."""

from simlang.editor import diagnostics
from simlang.editor.source_text import Source

ENDLESS = """\
def spin() -> int:
    n = 1
    while n > 0 or n < 0:
        n = 2
    return n
param p = spin()
output y = p
scenario other:
    p = 1
"""


def test_an_endless_param_is_given_up_wherever_in_its_loop_the_effort_runs_out(monkeypatch):
    for steps in range(2000, 2060):
        monkeypatch.setattr(diagnostics, "_MOST_STEPS", steps)
        [finding] = diagnostics.diagnose(Source(ENDLESS, "model.sim"))
        assert (finding.severity, "take too long" in finding.text) == ("warning", True)


def test_a_failure_of_the_checker_does_not_pass_for_a_sound_model(monkeypatch):
    monkeypatch.setattr("simlang.study.systems.compiled.check", lambda *_: 1 / 0)
    [finding] = diagnostics.diagnose(Source("output y = 1", "model.sim"))
    assert finding.severity == "error"
    assert "ZeroDivisionError" in finding.text
