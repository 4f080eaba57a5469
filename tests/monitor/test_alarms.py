from hypothesis import given
from hypothesis import strategies as st

from gridloop.monitor.alarms import Alarms, Rule

RULES = {"hot": Rule(priority="high"), "warm": Rule(priority="low", delay_s=2, clear_s=1)}


def story(*steps):
    """Each step takes a second: the condition is on or off, or the operator acts. Returns the state after each."""
    alarms, on, states = Alarms(RULES), False, []
    for t, step in enumerate(steps):
        if step in ("on", "off"):
            on = step == "on"
        elif step != "wait":
            alarms.handle(t, step, "hot", for_s=3)
        alarms.update(t, RULES, {("hot", "x"): "too hot"} if on else {}, lambda key: False)
        states.append(alarms.listed[0].state if alarms.listed else "normal")
        assert bool(alarms.active) == on
    return states


def test_an_alarm_leaves_the_list_once_it_has_both_cleared_and_been_acknowledged():
    assert story("on", "acknowledge", "off") == ["new", "acknowledged", "normal"]
    assert story("on", "off", "wait", "acknowledge") == ["new", "returned", "returned", "normal"]
    assert story("on", "off", "on") == ["new", "returned", "new"]


def test_a_shelved_alarm_comes_back_if_its_condition_holds():
    assert story("on", "shelve", "off", "on", "wait") == ["new", "shelved", "shelved_clear", "shelved", "new"]
    assert story("on", "shelve", "off", "wait", "wait")[-1] == "normal"
    assert story("on", "acknowledge", "shelve", "unshelve")[-1] == "new"


@given(st.lists(st.sampled_from(["on", "off", "wait", "acknowledge", "shelve", "unshelve"]), max_size=20))
def test_no_order_of_events_hides_a_condition_for_longer_than_its_shelving(steps):
    assert story(*steps, "on", "wait", "wait", "wait")[-1] in ("new", "acknowledged")
    assert story(*steps, "off", "wait", "wait", "wait", "acknowledge")[-1] == "normal"


def test_delays_and_the_order_of_the_list():
    alarms, both = Alarms(RULES), {("warm", "a"): "", ("hot", "b"): ""}
    raised = [[each.kind for each in alarms.update(t, RULES, both, lambda key: False)] for t in range(3)]
    assert raised == [["hot"], [], ["warm"]]
    assert [alarm.priority for alarm in alarms.listed] == ["high", "low"]
    assert alarms.handle(3, "acknowledge", element="b") == 1
    assert [alarm.priority for alarm in alarms.listed] == ["low", "high"]
    assert [(alarm.event, alarm.t) for alarm in alarms.take_state_changes()] == [
        ("raise", 0),
        ("raise", 2),
        ("acknowledge", 3),
    ]
