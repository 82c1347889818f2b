"""A real server, driven by real Chromium."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import chromium
from tests.helpers import cas, end_of
from tests.server.helpers import NAMES, PASSWORD, SWAP, as_andi, as_csv, command, serving, start, swapped, until
from tests.server.link.helpers import MN, PW, answer, connect, field, hour
from tests.server.operations.helpers import receiver
from vocqa.simulation.chromatograms import behind, simulated_trace

expect.set_options(timeout=60_000)


@pytest.fixture
def page(tmp_path):
    """Logged in as the administrator of a new store, with the station M."""
    browser, folder, problems = chromium(), tmp_path / "store", []
    command(folder, "user", "add", "wang", "--role", "admin", "--password-stdin", input=PASSWORD)
    with serving(folder) as (_process, address, printed), sync_playwright() as playwright:
        options = {"base_url": address, "timezone_id": "America/Chicago", "viewport": {"width": 1400, "height": 1000}}
        page = playwright.chromium.launch(executable_path=browser).new_page(**options)
        page.hj212_port = int(re.search(r"HJ 212 to [\d.]+:(\d+)", printed)[1])
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and problems.append(line.text))
        page.on("request", lambda request: address in request.url or problems.append(request.url))
        page.goto("/")
        page.get_by_label("用户名").fill("wang")
        page.get_by_label("密码").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.get_by_role("link", name="添加站点").click()
        page.get_by_role("link", name="English").click()
        page.get_by_role("button", name="Add a station").click()
        page.get_by_label("Code").fill("M")
        page.keyboard.press("Enter")
        page.wait_for_url("**/stations/M/import")
        yield page
    assert problems == []
    command(folder, "verify")


def save(page, reason=None):
    if reason:
        page.locator("dialog[open] [name=reason]").fill(reason)
    page.locator("dialog[open] [name=reason]").press("Enter")
    expect(page.locator("dialog[open]")).to_have_count(0)


def test_log_in_import_a_real_file_review_sign_off_and_download(page, ambient):
    page.get_by_label("Files").set_input_files(ambient / "maoshantou-2023.csv")
    expect(page.locator("#columns")).to_contain_text("Methane")
    page.get_by_role("button", name="Name another column").click()
    column, target = (page.locator("#mappings .row").last.locator("input").nth(at) for at in (0, 1))
    column.fill("CH4")
    target.fill("ignore")
    target.press("Enter")
    expect(page.locator("#columns")).not_to_contain_text("Methane")
    page.get_by_role("button", name="Import", exact=True).click()
    page.get_by_role("link", name="Go to the review desk").click()
    expect(page.locator("#event")).to_be_visible()

    # The whole file, and its events one by one.
    page.get_by_label("From").first.fill("2023-01-01")
    page.get_by_role("button", name="Show").click()
    page.wait_for_url("**start=2023-01-01*")
    events = page.locator("[data-event]")
    page.get_by_role("button", name="Sign off these days").click()
    page.keyboard.press("Enter")
    expect(page.locator("dialog[open] .error")).to_contain_text("events without a decision")
    page.keyboard.press("Escape")
    for left in range(events.count(), 0, -1):
        expect(events).to_have_count(left)
        expect(page.locator("#event")).to_have_attribute("data-shown", events.first.get_attribute("data-event"))
        if left == 1:
            box = page.locator("#series").bounding_box()
            page.mouse.move(box["x"] + 100, box["y"] + 120)
            page.mouse.down()
            page.mouse.move(box["x"] + 160, box["y"] + 120, steps=5)
            page.mouse.up()
            with page.expect_response("**/events/*"):
                save(page, "dragged <b>by hand</b>")
        page.keyboard.press("c" if "Ethane" in page.locator("#title").inner_text() else "d")
        save(page)
    expect(events).to_have_count(0)
    gaps = page.locator("#list [data-open=gap]")
    for left in range(gaps.count(), 0, -1):
        gaps.first.click()
        save(page, "no record")
        expect(gaps).to_have_count(left - 1)
    page.get_by_role("link", name="Explained").click()
    page.get_by_role("button", name="Accept all").click()
    save(page)
    expect(events).to_have_count(0)
    page.get_by_role("button", name="Sign off these days").click()
    save(page)
    expect(page.locator(".days button:not(.good)")).to_have_count(0)

    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").click()
    with download.value.path().open("rb") as file:
        book = openpyxl.load_workbook(file)
    assert "Events that need review" not in book["Summary"]["B3"].value
    assert "Marked invalid (wang): dragged <b>by hand</b>" in [row[7] for row in book["Events"].values]
    ethane = [cell for cell in book["Upload"]["B"] if cell.value == 0]
    assert [cell.fill.fgColor.rgb for cell in ethane] == ["FFFF0000"] * 4
    page.get_by_role("link", name="Data", exact=True).click()
    expect(page.locator("#map canvas")).to_have_count(12)  # 11 VOCs and formaldehyde
    page.get_by_role("link", name="Network").click()
    expect(page.locator("#states")).to_contain_text("All signed off")


def test_entering_a_protocol_and_changing_settings_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_role("link", name="Quality control").click()
    page.get_by_label("Protocol").select_option("flow")
    page.get_by_role("link", name="Enter the results here").click()
    page.locator("[data-sheet='Sampling flow'] tr").nth(1).locator("td").first.click()
    block = "2025-06-01 09:00\tFID\t20\t20\t\t\t\t20.4\n2025-06-01 09:00\tMS\t20\t20\t\t\t\t22\n"
    paste = """text => { const clipboardData = new DataTransfer(); clipboardData.setData("text/plain", text);
        document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true })); }"""
    page.evaluate(paste, block)
    page.get_by_role("button", name="Save and evaluate").click()
    expect(page.locator("h1")).to_contain_text("Failed")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.get_by_role("link", name="Quality control").click()
    expect(page.locator("#charts .scatterlayer")).to_have_count(1)

    page.get_by_role("link", name="Settings").click()
    page.get_by_text("The audit's limits").click()
    with page.expect_navigation():
        page.locator("[name='settings.limits.frozen.hours']").fill("8")
        page.keyboard.press("Enter")
    page.get_by_role("link", name="Stations and users").click()
    page.get_by_role("button", name="Add a user").click()
    dialog = page.locator("dialog[open]")
    dialog.get_by_label("User name").fill("li")
    dialog.get_by_label("Password").fill(PASSWORD)
    dialog.get_by_label("M", exact=True).check()
    dialog.get_by_role("button", name="Save").click()
    expect(page.get_by_role("row", name="li Reviewer M Yes")).to_be_visible()
    page.get_by_role("link", name="Ledger").click()
    expect(page.locator(".ledger")).to_contain_text("options.limits.frozen.hours: – → 8")
    page.get_by_role("button", name="Verify").click()
    expect(page.locator("output")).to_contain_text("intact")
    for address in ("/", "/ledger", "/administration", "/stations/M/quality", "/stations/M/settings"):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_set_up_a_link_map_a_code_and_send_a_command(page):
    page.get_by_role("link", name="Link", exact=True).click()
    page.get_by_role("button", name="Set up the link").click()
    for name, text in (("mn", MN), ("password", PW), ("options.unit", "ppb")):
        page.locator(f"dialog[open] [name='{name}']").fill(text)
    page.keyboard.press("Enter")
    expect(page.locator("#link")).to_contain_text("Never heard")
    with connect(page.hj212_port) as station, station.makefile("rb") as lines:
        station.sendall(hour(0, "x7-Avg=4.25"))
        assert b"CN=9014" in lines.readline()
        page.get_by_role("button", name="Map", exact=True).click()
        page.keyboard.type("乙烷\n")
        expect(page.locator("#link")).to_contain_text("4.25 nmol/mol")
        page.get_by_text("Send a command").click()
        page.get_by_role("button", name="Set the real-time interval").click()
        page.keyboard.type("45\n")
        request = lines.readline()
        assert field(request, "RtdInterval") == "45"
        station.sendall(b"".join(answer(request, (9011, "QnRtn=1"), (9012, "ExeRtn=5"))))
        expect(page.locator("#link")).to_contain_text("busy")
    expect(page.locator("#link")).to_contain_text("Offline")
    assert PW not in page.content()


def test_a_simulated_cylinder_empties_and_is_switched(page, tmp_path):
    def call(method, route, **body):
        token = {"X-CSRFToken": page.locator("body").get_attribute("data-csrf")}
        assert page.request.fetch(f"/api/v1/stations/M{route}", method=method, data=body, headers=token).ok

    def dialog_button(name):
        page.locator("dialog[open]").get_by_role("button", name=name, exact=True).click()

    codes = {"switch-carrier": {"area": "InfoId=switch-carrier;switch-carrier-Info=1"}}
    call("PATCH", "/link", mn=MN, password=PW, options={"actions": codes})
    call("PATCH", "", settings={"operations": {"clear_minutes": 0.05}})
    with receiver() as (address, received):
        page.get_by_role("link", name="Notifications and plans").click()
        page.get_by_role("button", name="Add a channel").click()
        form = page.locator("dialog[open]")
        form.get_by_label("Kind of channel").select_option("wecom")
        form.get_by_label("Channel's name").fill("Duty group")
        form.get_by_label("Address").fill(address)
        form.get_by_label("Mailboxes or mobile numbers").fill("13800000000, 13900000000")
        dialog_button("Save")
        expect(page.locator("#responses")).to_contain_text("Duty group")

        def told(words):
            until(lambda: any(words in each["body"]["text"]["content"] for each in received))

        options = "--mn", MN, "--password", PW, "--port", page.hj212_port, "--nmhc", "--hours", 40
        station = start(tmp_path, "simulate", *options, "--fault", "cylinder", "--status-interval", 2)
        try:
            page.goto("/stations/M/health")
            expect(page.locator("#forecasts tr", has_text="N₂/He cylinder pressure")).to_contain_text("MPa a day")
            expect(page.locator("#parameter .js-line").first).to_be_attached()
            page.get_by_role("link", name="Operations").click()
            alarm = page.locator("#alarms tr", has_text="Gas running out")
            expect(alarm).to_contain_text("Fault", timeout=120_000)
            told("[Fault] M · Gas running out")
            alarm.get_by_role("button", name="Confirm").click()
            order = page.locator("#orders tr", has_text="Gas running out")
            expect(order).to_contain_text("wang")
            action = page.locator("#actions tr", has_text="Switch the carrier cylinder").first
            action.get_by_role("button", name="Authorise").click()
            dialog_button("Authorise")
            expect(action).to_contain_text("Done")
            expect(alarm).to_have_count(0)
            told("Gas running out · Alarm ended")
            order.get_by_role("button", name="Finish").click()
            page.get_by_label("Switch to the spare cylinder").check()
            dialog_button("Finish")
            expect(order).to_have_count(0)
            page.get_by_role("link", name="Ended and archived").click()
            expect(order).to_contain_text("Fixed · Score 100")
            page.get_by_role("link", name="Health").click()
            expect(page.locator(".tree tr", has_text="N₂/He cylinder pressure")).to_contain_text("Healthy 100.0")
        finally:
            station.terminate()
            station.communicate()
    page.goto("/ledger?station=M")
    story = (
        "Alarm raised.*Gas running out",
        "Notification delivered.*Duty group",
        "Confirmed",
        "Work order assigned.*wang",
        "Switch the carrier cylinder.*Authorised by: wang",
        "Alarm ended.*Gas running out",
        "Finished and archived.*Measures taken: Switch to the spare cylinder.*Result code: Fixed",
    )
    for step in story:
        expect(page.locator(".ledger tr", has_text=re.compile(step, re.DOTALL)).first).to_be_visible()


def test_a_checklist_on_a_phone_and_a_register(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/stations/M/inspect?form=shaepi-i.1")
    for choice in page.get_by_label("Normal", exact=True).all():
        choice.check()
    page.get_by_label("Abnormal", exact=True).first.check()
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".error")).to_contain_text("Say what was abnormal")
    page.get_by_label("What was abnormal").fill("road flooded")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#calendar")).to_contain_text("Abnormal 1")
    page.goto("/stations/M/registers?register=canister")
    page.get_by_role("button", name="Add an entry").click()
    for label, value in {"Serial number": "C7", "Cleaning batch": "B1", "Filled on": "2025-06-01"}.items():
        page.get_by_label(label).fill(value)
    page.get_by_label("Filled on").press("Enter")
    expect(page.locator("#register")).to_contain_text("Until 2025-06-21")


def test_from_a_swapped_peak_to_its_chromatogram_and_back(page, tmp_path):
    air, reported = swapped()
    (data := tmp_path / "simulated.csv").write_bytes(as_csv(reported))
    command(tmp_path / "store", "import", "M", data)
    traces = [simulated_trace(dict.fromkeys(map(cas, NAMES), 2), end_of(100), "standard")]
    traces += [behind(air, reported, row) for row in range(SWAP.start, SWAP.stop)]
    page.get_by_role("link", name="Chromatograms").click()
    page.get_by_label("Files").set_input_files(
        [
            {"name": f"{at}.cdf", "mimeType": "application/octet-stream", "buffer": as_andi(each)}
            for at, each in enumerate(traces)
        ]
    )
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_text("Stored. The last of these runs")).to_be_visible()
    expect(page.locator("tbody tr")).to_have_count(len(traces))

    page.goto("/stations/M/desk?start=2025-06-09&end=2025-06-09")
    expect(page.locator("#title")).to_contain_text("Peaks swapped")
    expect(page.locator("#event[data-shown]")).to_be_visible()
    area = page.locator("#series .nsewdrag").first.bounding_box()
    across = page.evaluate("time => series._fullLayout.xaxis.d2p(time)", str(end_of(SWAP.start)))
    page.mouse.move(x := area["x"] + across, y := area["y"] + area["height"] / 2)
    expect(page.locator("#series .hoverlayer .legend")).to_be_attached()
    page.mouse.click(x, y)
    expect(page.locator("#trace[data-shown]")).to_contain_text("Standard gas")
    lead = page.locator("#trace").get_attribute("data-shown")
    (other,) = {cas("isopentane"), cas("n-pentane")} - {lead}
    wrong, true = (each.values[SWAP.start, air.compounds.index(lead)] for each in (reported, air))

    # A dragged bound changes the amount, and can be taken back.
    line = page.locator("#trace .shapelayer path").first.bounding_box()
    page.mouse.move(line["x"] + line["width"] - 2, line["y"] + line["height"] / 2, steps=3)
    page.mouse.down()
    page.mouse.move(line["x"] + 0.5 * line["width"], line["y"] + line["height"] / 2, steps=5)
    page.mouse.up()
    expect(page.locator("#changes tbody tr")).to_have_count(1)
    page.get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Split").click()
    expect(page.locator("#peaks tbody tr")).to_have_count(len(NAMES) + 1)
    page.get_by_role("button", name="Merge with the next").click()
    expect(page.locator("#peaks tbody tr")).to_have_count(len(NAMES))
    expect(page.locator("#changes")).to_be_hidden()

    page.locator("#peak").get_by_label("Compound").select_option(other)
    expect(page.locator("#changes")).to_contain_text(f"{wrong:g} → {true:g}")
    page.get_by_role("button", name="Save").click()
    save(page, "the peaks are swapped")
    expect(page.locator("#history")).to_be_visible()
    expect(page.locator("#trace[data-shown]")).to_be_visible()
    page.get_by_role("button", name="Apply to a run of hours").click()
    dialog = page.locator("dialog[open]")
    dialog.get_by_label("To", exact=True).fill(f"{end_of(SWAP.stop):%Y-%m-%dT%H:%M}")
    dialog.get_by_role("button", name="Preview").click()
    expect(page.locator("#tried tbody tr")).to_have_count(2 * (SWAP.stop - SWAP.start - 1))  # both, in the other hours
    save(page, "the windows had slipped")
    page.wait_for_load_state("networkidle")
    page.get_by_role("link", name="Later").click()
    expect(page.locator("#history")).to_contain_text("the windows had slipped")

    page.goto("/stations/M/desk?start=2025-06-09&end=2025-06-09")
    expect(page.locator("#list")).to_contain_text("No event needs review.")
    page.goto("/stations/M/data?start=2025-06-01&end=2025-06-20")
    expect(page.locator("#versions")).to_contain_text(f"{wrong:g} → {true:g}")
