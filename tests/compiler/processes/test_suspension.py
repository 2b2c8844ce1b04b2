"""A process goes on where it was suspended, be it a generator or a state machine."""

from support import metrics

# The process displaces itself as it leaves two blocks at once, and is interrupted in that pause.
LEAVING = """
resource desk(capacity=2, preempt=resume)
state first: ticket
state inner = 0
state outer = 0.0

start:
    first = schedule worker
    schedule rival at 1
    schedule alarm at 3

def work():
    while True:
        try:
            with desk(priority=-1):
                hold(2)
                {jump}
        except Interrupt:
            inner += 1

process worker:
    try:
        with desk(priority=5):
            work()
            hold(100)
    except Interrupt:
        outer = now

process rival:
    with desk(units=2, priority=0):
        hold(10)

event alarm: interrupt(first)

output by_inner = inner
output by_outer = outer
"""


def test_an_interrupt_after_a_jump_goes_to_the_handler_around_its_target():
    for jump in ("break", "return"):
        found = metrics(LEAVING.format(jump=jump))
        assert (found["by_inner"], found["by_outer"]) == (0, 3)


def test_a_def_that_waits_is_given_different_lists():
    text = """
        param short = [1, 2]
        state rows[2]: list[int]
        state total = 0
        def serve(times: list[int]) -> int:
            for time in times:
                hold(time)
                if time > 5:
                    return time
            return 0
        process p:
            for i in range(1, -1, -1):
                rows[i].append(3 + 4 * i)
                rows[i].append(1)
                got = serve(rows[i])
                total += got
            serve(short)
            serve([10, total])
        start: schedule p
        output end = now
        output found = total
    """
    found = metrics(text)
    assert (found["end"], found["found"]) == (7 + (3 + 1) + (1 + 2) + 10, 7)


def test_loops_of_every_step_keep_their_place_across_waits():
    found = metrics("""
        state last = 4
        tally seen
        process p:
            for i in range(last):
                last = 1
                hold(1)
                seen.record(i)
            for j in range(10, 0, -4):
                if j == 6:
                    continue
                hold(j)
        start: schedule p
        output end = now
    """)
    assert (found["seen.sum"], found["end"]) == (0 + 1 + 2 + 3, 4 + 10 + 2)


def test_a_process_that_never_waits_and_one_that_cancels_itself_in_a_def():
    found = metrics("""
        state own: ticket
        state reached = 0
        process quick:
            try:
                reached += 1
            except Interrupt:
                reached += 10
        def give_up():
            hold(1)
            cancel(own)
            reached += 100
        process slow:
            give_up()
            reached += 1000
        start:
            schedule quick
            own = schedule slow
        output total = reached
    """)
    assert (found["total"], found["quick.finished"], found["slow.cancelled"]) == (1, 1, 1)
