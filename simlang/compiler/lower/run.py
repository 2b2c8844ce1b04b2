"""One replication from start to finish, and the lowering's entry points."""

from functools import partial

from simlang.compiler import core, ir
from simlang.compiler.lower.code import statements
from simlang.compiler.lower.continuous.flow import Flow
from simlang.compiler.lower.linking import build, memory, shapes
from simlang.compiler.lower.linking.linker import Linker, invoke
from simlang.compiler.lower.processes.lifecycle import Processes
from simlang.compiler.lower.processes.resources import set_up_resources
from simlang.compiler.lower.randomness.streams import MIRRORED, REPLICATION, SEED, Streams
from simlang.compiler.lower.replication.analysis import Analysis, Plain
from simlang.compiler.lower.replication.constants import define_constants
from simlang.compiler.lower.replication.loop import EventLoop, event_counts, reset_statistics
from simlang.compiler.lower.replication.preflight import Preflight, drop_unsound, plan_preflight
from simlang.compiler.lower.scheduling.calendar import Calendar, LibraryCalendar
from simlang.compiler.lower.scheduling.events import Events
from simlang.compiler.lower.scheduling.watching import Watching
from simlang.compiler.lower.statistics import metrics
from simlang.compiler.lower.statistics import updates as statistics
from simlang.compiler.lower.variant import Variant
from simlang.compiler.types import INT, RANGE


def lower(model: ir.Model, variant: Variant) -> core.Program:
    linker = _linker(model, variant, frozenset())
    _Run(linker).define()
    return linker.program(memory.describe_stores(linker))


def lower_setup(model: ir.Model, faulty: frozenset[str]) -> tuple[core.Program, Preflight]:
    """Only the constants and the checks on them, which a model with errors also has."""
    linker = _linker(model, Variant(), faulty)
    preflight = plan_preflight(linker)
    if faulty:
        drop_unsound(linker, preflight)
    else:
        metrics.describe_metrics(linker)
    return linker.program(), preflight


def _linker(model: ir.Model, variant: Variant, faulty: frozenset[str]) -> Linker:
    linker = Linker(model, variant, faulty)
    linker.calendar = LibraryCalendar(linker) if variant.own_calendar else Calendar(linker)
    linker.events = Events(linker)
    linker.streams, linker.watching = Streams(linker), Watching(linker)
    define_constants(linker)
    return linker


class _Run:
    def __init__(self, linker: Linker) -> None:
        self.linker, self.model = linker, linker.model
        self.processes = Processes(linker)

    def define(self) -> None:
        linker, top = self.linker, self.model.scenarios[0].place
        setting_up = build.do("enter", linker.routine("the initial values", top))
        linker.variable(core.RESULTS, metrics.RESULTS.type)
        metrics.describe_metrics(linker)
        statistics.define_reset(linker)
        initial = self.initial_values()
        start = self.routine("start")
        counts = event_counts(linker)
        for event in self.model.routines:
            if event.kind == "event":
                linker.events.define(event, counts.get(event.name, []))
        self.processes.define(counts)
        tables = [*self.processes.set_up(), *set_up_resources(linker), *Flow(linker).set_up()]
        finish = self.routine("finish")
        outputs = statistics.evaluate_outputs(linker)
        reported = core.Do(invoke(linker.define("run.report", metrics.report_metrics(linker))))
        analysis = Analysis(linker, reported) if linker.variant.analysis else Plain(linker)
        events = EventLoop(linker, analysis).run(self.processes.notice_waiting())
        # Only now is it known which streams and library variables there are to reset.
        reset = linker.define(
            "run.reset",
            [*linker.calendar.clear(), *linker.resets, *tables, reset_statistics(), *initial],
            [SEED, REPLICATION, MIRRORED],
        )
        linker.define(core.PREPARE, linker.preparation)
        body = [
            setting_up,
            core.Do(invoke(reset, *analysis.stream_key())),
            *analysis.opening(),
            *start,
            *events,
            *analysis.closing(),
            *finish,
            *outputs,
            reported,
            *map(metrics.report, linker.notices.values()),
        ]
        linker.define(core.REPLICATE, body, [SEED, REPLICATION])

    def routine(self, kind: str) -> list[core.Stmt]:
        linker = self.linker
        for routine in self.model.routines:
            if routine.kind == kind:
                # The colon keeps its stream apart from that of a `random start`.
                frame = linker.streams.frame(f"{kind}:")
                frame.strict = kind == "finish"
                function = linker.define(f"{kind}:", frame.block(routine.body))
                number = linker.routine(f"`{kind}`", routine.place)
                return [build.do("enter", number), core.Do(invoke(function))]
        return []

    def initial_values(self) -> list[core.Stmt]:
        body: list[core.Stmt] = []
        for variable in self.model.variables:
            if variable.kind == "state":
                body += shapes.for_each(self.linker, variable, partial(self.initialise, variable))
        return body

    def initialise(self, variable: ir.Variable, element: core.Expr) -> list[core.Stmt]:
        frame = self.linker.streams.frame(variable.name, variable.shape)
        if variable.value and variable.value.type == RANGE:
            each = ir.Local(place=variable.place, type=INT, name="each'")
            added = build.do("append", element, frame.local(each))
            return [
                build.do("clear", element),
                *statements.loop(frame, each, variable.value, [added, memory.POLL], []),
            ]
        value = variable.value and frame.value(variable.value)
        if not variable.type.is_container:
            return [core.Assign(element, value or statistics.default_value(frame, variable.type))]
        copy = [core.Do(frame.library("list_extend", element, value)), memory.POLL] if value else []
        return [build.do("clear", element), *copy]
