"""The page in headless Chromium, behind a key, on two workers, against a simulated gateway."""

from dataclasses import replace

import numpy as np
import pytest

from myoloop.registry.models import Registry
from myoloop.segments import IGNORED
from tests.service.harness import (
    WEARER,
    Service,
    bearer,
    eventually,
    make_key,
    make_project,
    mask_without,
)
from tests.service.page.browser import Gateway, chromium, opened

MARKUP = "<img src=x onerror=alert(1)>/&#"
TURNED = replace(WEARER, rotation=2)
TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    project = make_project(tmp_path_factory.mktemp("project"), ("alder", "zelkova"))
    project.params_file.write_text("calibration: {ring: true}\n")
    gateway_key, env = make_key(project, ["alder"]), {"MYOLOOP_CALIBRATION_PROCESSES": 1}
    with Service(project, "--workers", 2, key=make_key(project), jobs=False, env=env) as service:
        service.gateway_key = gateway_key
        eventually(lambda: len(service.logged("ready")) == 2)
        yield service


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def tab_to(page, selector):
    for _ in range(40):
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard does not reach {selector}")


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("GET", "/ui"),
        ("GET", "/ui/app.js"),
        ("GET", "/ui/api/subjects"),
        ("GET", "/ui/api/subject?subject=alder"),
        ("POST", "/ui/api/frames?subject=alder"),
        ("PUT", "/ui/api/hold?subject=alder&holder=1"),
        ("POST", "/v1/subjects/alder/rollback"),
    ],
)
def test_only_an_operator_gets_in(service, method, path):
    nobody = service.http.request(method, path, headers={"Authorization": ""})
    gateway = service.http.request(method, path, headers=bearer(service.gateway_key))
    assert (nobody.status_code, gateway.status_code) == (401, 403)


def test_the_page_has_a_strict_policy_and_only_its_own_files(service):
    policy = service.http.get("/ui/", follow_redirects=True).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    assert service.http.get("/ui/..%2Fpage.py").status_code == 404
    assert service.http.post("/ui/api/frames?subject=nobody").status_code == 404


def test_a_fault_is_shown_and_channels_are_switched_by_keyboard(service, browser):
    with opened(browser, service) as page, service.stream("zelkova") as stream:
        gateway = Gateway(page, stream, WEARER)
        gateway.doing = "pinch"
        gateway.until_shown("#subjects li:first-child", "● Streaming")
        tab_to(page, "#subjects a[href$=zelkova]")
        page.keyboard.press("Enter")
        gateway.until_shown("#movement", "pinch")
        gateway.until_shown("#versions", "champion")
        link = page.get_by_role("link", name="MLflow run of version 1").get_attribute("href")
        assert link == Registry(service.project).champions()["zelkova"].run_url
        inked = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
        assert page.locator("canvas").first.evaluate(inked)

        packet = WEARER.signal("pinch", 0.05, take=11)
        gateway.alter = lambda _, samples: np.resize(packet, samples.shape)
        gateway.until_shown("#concerns", "▲ The signal is frozen")
        gateway.until_shown("#subjects li:first-child", "The signal is frozen")
        gateway.until_shown("#timeline", "Hand held still: the signal is frozen")

        gateway.alter = lambda _, samples: samples * np.float32(mask_without(5))
        gateway.until_shown("#channels li:nth-child(6)", "▲ Flat")
        gateway.until_shown("#subjects li:first-child", "Channel 5: flat")
        gateway.until_shown("#timeline", "Channel 5 lost: flat")
        gateway.until_shown("#model", "Standby of version 1, without channel 5")

        tab_to(page, "[aria-label='Use channel 2']")
        page.keyboard.press("Space")
        gateway.until_shown("#model", "without channels 2, 5")
        gateway.until_shown("#accuracy", "%")
        gateway.until(lambda: gateway.decisions[-1]["channel_status"][2] == "masked")
        gateway.until_shown("#channels li:nth-child(3)", "Switched off")
        page.keyboard.press("Space")
        gateway.until(lambda: gateway.decisions[-1]["channel_status"][2] == "ok")
    assert set(np.diff([decision["end_sample"] for decision in gateway.decisions])) == {50}


def test_guided_calibration_with_a_refusal_and_then_a_rollback(service, browser):
    with opened(browser, service) as page, service.stream("alder") as stream:
        gateway = Gateway(page, stream, TURNED)
        gateway.press_for("#subject", page.get_by_role("link", name="alder").click)
        gateway.until_shown("#gateway", "● Streaming")
        gateway.press_for("#setup", page.get_by_role("button", name="Recalibrate").click)
        gateway.alter = lambda label, samples: samples if label == "rest" else np.sign(samples)
        page.get_by_role("button", name="Start").click()
        gateway.until_shown("#step", "Recording 1 of 4")
        first_held = len(gateway.decisions)
        gateway.until_shown("#refusal", "'open': clipped")

        gateway.alter = lambda _, samples: samples
        page.get_by_role("button", name="Start").click()
        gateway.until_shown("#step", "Recording 1 of 3")
        gateway.until_shown("#verdict", "Version 2 is now serving")
        assert "turned by" in page.inner_text("#facts")
        gateway.doing = "fist"
        gateway.until_shown("#trial", "fist")
        held = {(d["label"], d["speed"], d["reason"]) for d in gateway.decisions[first_held:]}
        assert held == {(None, 0, "calibrating")}

        page.get_by_role("button", name="Finish").click()
        moving = {"label": "fist", "model": {"version": "2", "kind": "champion"}}
        gateway.until(lambda: moving.items() <= gateway.decisions[-1].items())

        gateway.until_shown("#rollback", "Roll back to version 1")
        page.click("#rollback")
        page.click("#yes")
        gateway.until_shown("#notice", "Version 1 is the champion again")
        gateway.until(lambda: gateway.decisions[-1]["model"]["version"] == "1")


def test_a_movement_that_was_left_out_is_named_and_offered_again(service, browser):
    """The job's reply is made up: whether a live take is doubtful depends on its timing."""
    result = {"version": "9", "parent_version": "1", "promoted": True, "rotation": None}
    result |= {"accuracy": 0.9, "previous_accuracy": 0.6}
    result |= {"left_out": [{"label": "open", "reason": "mislabelled: it looks like 'fist'"}]}
    with opened(browser, service) as page, service.stream("alder") as stream:
        job = {"state": "done", "result": result}
        page.route("**/calibrations", lambda route: route.fulfill(status=202, json=job))
        gateway = Gateway(page, stream, WEARER)
        gateway.press_for("#subject", page.get_by_role("link", name="alder").click)
        gateway.press_for("#setup", page.get_by_role("button", name="Recalibrate").click)
        for label in ("rest", "open", "pinch"):
            page.get_by_role("checkbox", name=label, exact=True).uncheck()
        gateway.step()
        page.get_by_role("button", name="Start").click()
        gateway.until_shown("#facts", "▲ Left out: open\nMislabelled: it looks like 'fist'.")
        page.get_by_role("button", name="Record open again").click()
        assert [box.input_value() for box in page.locator("#choices :checked").all()] == ["open"]
        page.get_by_role("button", name="Cancel").click()
        gateway.until(lambda: gateway.decisions[-1]["reason"] != "calibrating")


def test_a_newcomer_is_enrolled_on_a_tablet_and_their_text_stays_text(service, browser):
    wearer = replace(WEARER, seed=4, n_channels=4, labels=("rest", "<b>grip</b>"))
    query = "?sample_rate_hz=1000&n_channels=4"
    with opened(browser, service, **TABLET) as page, service.stream(MARKUP, query) as stream:
        gateway = Gateway(page, stream, wearer)
        gateway.until_shown("#subjects", "Not enrolled yet")
        gateway.press_for("#subject", page.get_by_role("link", name=MARKUP).tap)
        gateway.until_shown("#movement-note", "No model yet")
        assert page.inner_text("h1") == f"Subject {MARKUP}"
        gateway.press_for("#setup", page.get_by_role("button", name="Enrol").tap)
        page.get_by_role("button", name="Start").tap()
        gateway.until_shown("#refusal", "Name at least one movement")
        page.fill("#movements", "<b>grip</b>\n")
        page.fill("#repetitions", "2")
        page.get_by_role("button", name="Start").tap()
        gateway.until_shown("#verdict", "Version 1 is now serving")
        assert {decision["label"] for decision in gateway.decisions} == {None}

        page.get_by_role("button", name="Finish").tap()
        gateway.doing = "<b>grip</b>"
        gateway.until_shown("#movement", "<b>grip</b>")
        assert page.locator("b, main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        ends = [decision["end_sample"] for decision in gateway.decisions]
        assert ends == sorted(set(ends))


def test_a_calibration_stops_when_its_stream_does(service, browser):
    with opened(browser, service) as page:
        with service.stream("alder") as stream:
            gateway = Gateway(page, stream, WEARER)
            gateway.press_for("#subject", page.get_by_role("link", name="alder").click)
            gateway.until_shown("#gateway", "● Streaming")
            gateway.press_for("#setup", page.get_by_role("button", name="Recalibrate").click)
            page.get_by_role("button", name="Start").click()
            gateway.until_shown("#step", "Recording 1")
            second_page = service.http.put("/ui/api/hold?subject=alder&holder=2")
            assert second_page.json()["error"]["code"] == "already_held"
        page.get_by_text("The gateway's stream has stopped").wait_for()


def test_a_ramp_and_an_activity_to_ignore_are_prompted_and_sent(service, browser):
    """The job's reply is made up: only what the page records is looked at."""
    sent = []

    def accept(route):
        sent.extend(route.request.post_data_json["segments"])
        result = {"version": "9", "parent_version": "1", "promoted": True, "left_out": []}
        result |= {"accuracy": 0.9, "previous_accuracy": 0.9}
        route.fulfill(status=202, json={"state": "done", "result": result})

    with opened(browser, service) as page, service.stream("zelkova") as stream:
        page.route("**/calibrations", accept)
        gateway = Gateway(page, stream, replace(WEARER, labels=(*WEARER.labels, "Type")))
        gateway.press_for("#subject", page.get_by_role("link", name="zelkova").click)
        gateway.press_for("#setup", page.get_by_role("button", name="Recalibrate").click)
        for label in ("rest", "open", "pinch"):
            page.get_by_role("checkbox", name=label, exact=True).uncheck()
        page.get_by_role("checkbox", name="from gentle to strong").check()
        assert not page.is_visible("#activities")
        page.get_by_role("checkbox", name="should not move the hand").check()
        page.fill("#activities", "Type\n")
        gateway.step()
        page.get_by_role("button", name="Start").click()
        gateway.until_shown("#cue", "gently, then slowly harder")
        gateway.until_shown("#cue", "as you would every day")
        gateway.until_shown("#verdict")
        page.get_by_role("button", name="Finish").click()
    recorded = [(segment["label"], len(segment["samples"])) for segment in sent]
    assert recorded == [("fist", 2000), ("fist", 4000), (IGNORED, 10_000)]
