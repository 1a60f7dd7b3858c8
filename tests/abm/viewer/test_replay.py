"""The replay in a browser. What is on the screen is compared with the run's tables.

Each opening of the page costs a second or two, so only the main paths run in the quick suite.
"""

import re

import numpy as np
import pandas as pd
import pytest

from gridflock.abm import Simulation

NAME = '</script><img src=x onerror="alert(1)"> & <!-- Zoë {{ 1 }}'


@pytest.fixture(scope="module")
def run(quick):
    """A day on which a unit trips at 09:06, and bus 14 is cut off from 13:00 to 14:00."""
    events = [
        {"kind": "unit_trip", "unit": "G2", "at_h": 9.1, "duration_h": 2},
        {"kind": "line_trip", "branch": "9-14", "at_h": 12, "duration_h": 2},
        {"kind": "line_trip", "branch": "13-14", "at_h": 13, "duration_h": 1},
    ]
    batteries = [{"name": NAME, "bus": 8, "capacity_mwh": 30, "discharge_mw": 10}]
    return Simulation(quick.with_values({"events": events, "batteries": batteries})).run()


@pytest.fixture(scope="module")
def address(browser, run, publish):
    return publish(run)


@pytest.fixture
def at(visit, address, run):
    """Opens the page at the last message of an interval."""

    def open_at(interval, more=""):
        return visit(address, f"#message={run.messages.index[run.messages.time == start(run, interval)][-1]}{more}")

    return open_at


def start(run, interval):
    return run.system.time[interval]


def rows(run, table, interval):
    return run[table][run[table].time == start(run, interval)]


def numbers(text):
    return [float(found.replace("−", "-").replace(",", "")) for found in re.findall(r"−?\d[\d,]*\.?\d*", text)]


def shown(value, decimals):
    """The page rounds once for its data and once for the screen."""
    return pytest.approx(value, abs=0.56 * 10**-decimals)


def figure(page, label):
    row = page.locator("#agent tr").filter(has=page.locator("th", has_text=re.compile(f"^{label}$")))
    return numbers(row.locator("td").inner_text())[0]


def said(page):
    return page.locator(".message.current .words").inner_text()


def clock(page):
    return page.inner_text("#clock")[:5]


def test_the_arrow_keys_step_by_message_from_the_moment_the_page_opens(visit, address, run):
    page = visit(address)
    for key, index in (("ArrowRight", 1), ("ArrowRight", 2), ("ArrowLeft", 1), ("ArrowLeft", 0), ("ArrowLeft", 0)):
        page.keyboard.press(key)
        assert said(page) == run.messages.text[index]
    assert page.locator(".words").all_inner_texts() == list(rows(run, "messages", 0).text)
    assert page.locator(".phase").all_text_contents() == ["Day ahead", "Dispatch", "Metering"]
    page.keyboard.press("End")
    page.keyboard.press("ArrowRight")
    assert said(page) == run.messages.text.iloc[-1]
    assert page.is_disabled("#forward")


@pytest.mark.slow
def test_steps_of_each_size_the_slider_and_the_charts_move_one_clock(visit, address):
    page = visit(address)
    page.select_option("#step", "hour")
    page.focus("#step")  # the arrows must step, and not change the list
    for key, time in (("ArrowRight", "01:00"), ("Shift+ArrowRight", "01:15"), ("ArrowLeft", "00:15")):
        page.keyboard.press(key)
        assert clock(page) == time
    page.select_option("#step", "tick")
    page.click("#back")
    assert page.text_content("#tick-clock") == "00:14:50"
    page.fill("#slider", "50")
    assert clock(page) == "12:30"
    chart = page.locator("#charts svg").first
    chart.click(position={"x": chart.bounding_box()["width"] - 2, "y": 20})
    assert (clock(page), page.input_value("#slider")) == ("23:45", "95")
    assert len({round(float(line.get_attribute("x1"))) for line in page.locator("#charts .cursor").all()}) == 1


@pytest.mark.slow
def test_play_runs_until_it_is_paused(visit, address):
    page = visit(address)
    page.clock.install()
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    page.select_option("#step", "interval")
    page.keyboard.press("Space")
    page.clock.run_for(1000)
    assert clock(page) == "00:45"
    page.click("#play")
    page.clock.run_for(5000)
    assert clock(page) == "00:45"


@pytest.mark.slow
def test_the_address_keeps_the_position_and_a_wrong_one_does_no_harm(visit, address, run):
    page = visit(address, "#message=1e9&tick=-3&chosen=nobody&tab=x&step=__proto__&buses=%&filter=x")
    assert said(page) == run.messages.text.iloc[-1]
    page.keyboard.press("PageUp")
    page.click('.unit[data-key="agent:G1"] .machine')
    page.wait_for_url(re.compile("G1"))
    before = said(page)
    page.reload()
    assert (clock(page), said(page), page.inner_text("#agent h3")) == ("22:45", before, "G1")


@pytest.mark.slow
def test_a_filter_leaves_one_agents_messages_and_steps_through_them(visit, address, run):
    page = visit(address)
    page.select_option("#filter", "agent:G2")
    mine = run.messages.query("sender == 'G2' or recipient == 'G2'")
    assert page.locator(".words").all_inner_texts() == list(mine.text[mine.time == start(run, 0)])
    for text in mine.text[:7]:
        page.keyboard.press("ArrowRight")
        assert said(page) == text


def test_a_clicked_unit_shows_its_output_reason_and_money(at, run):
    page = at(30)
    assert page.text_content('.unit[data-key="agent:G3"] .output') == "off"
    page.click('.unit[data-key="agent:G1"] .machine')
    unit = rows(run, "generators", 30).set_index("generator").loc["G1"]
    assert figure(page, "Output") == shown(unit.p_mw, 2)
    assert figure(page, "Sold day ahead") == shown(unit.day_ahead_mw, 2)
    order = rows(run, "messages", 30).query("recipient == 'G1' and kind == 'UnitSetpoint'").text.item()
    assert order in page.inner_text(".decision")
    paid = run.ledger[run.ledger.time <= start(run, 30)]
    balance = paid.amount[paid.payee == "G1"].sum() - paid.amount[paid.payer == "G1"].sum()
    assert figure(page, "Received less paid") == pytest.approx(balance, abs=0.03)


def test_a_sampled_home_ends_the_day_with_the_bill_and_earnings_of_the_households_table(at, run):
    page = at(95, "&chosen=agent:homes")
    page.locator("#agent p", has_text="Sampled homes, participant").get_by_role("button").first.click()
    (number,) = numbers(page.inner_text("#agent h3"))
    home = run.households.set_index("household").loc[number]
    sample = rows(run, "home_samples", 95).set_index("household").loc[number]
    assert home.earnings > 0
    assert (figure(page, "Bill"), figure(page, "Earnings")) == (shown(-home.bill, 3), shown(home.earnings, 3))
    assert figure(page, "Charge") == shown(100 * sample.soc, 0)
    assert sample.reason in page.inner_text(".decision")


@pytest.mark.slow
def test_a_bus_is_numbered_from_one_and_its_card_gives_the_tables_index(at, run):
    page = at(40)
    page.locator(".bus").filter(has=page.locator("text", has_text=re.compile("^9$"))).click()
    bus = rows(run, "buses", 40).set_index("bus").loc[8]
    assert "Bus 9" in page.inner_text("#agent") and "Index 8" in page.inner_text("#agent")
    assert figure(page, "Real time") == shown(bus.price_real_time, 2)
    assert figure(page, "Voltage") == shown(bus.vm_pu, 3)
    assert figure(page, "Load") == shown(bus.load_mw, 2)


@pytest.mark.slow
def test_every_branch_points_the_way_its_power_flows_and_gives_its_loading_and_loss(at, run):
    page = at(40)
    centres = {bus: page.locator(f'.bus[data-key="bus:{bus}"] rect').bounding_box() for bus in range(14)}
    for index, branch in enumerate(rows(run, "branches", 40).itertuples()):
        symbol = page.locator(f'.branch[data-key="branch:{index}"]')
        _, _, flow_mw, loading, loss_kw = numbers(symbol.locator("title").text_content())
        assert flow_mw == shown(max(branch.p_from_mw, branch.p_to_mw), 2)
        assert (loading, loss_kw) == (shown(branch.loading_percent, 0), shown(1000 * branch.loss_mw, 0))
        heading = np.deg2rad(
            float(re.search(r"rotate\((.*?)\)", symbol.locator(".arrow").get_attribute("transform"))[1])
        )
        way = [centres[branch.to_bus][axis] - centres[branch.from_bus][axis] for axis in "xy"]
        assert abs(branch.p_from_mw) < 0.01 or np.dot([np.cos(heading), np.sin(heading)], way) * branch.p_from_mw > 0


@pytest.mark.slow
def test_the_charts_and_the_aggregators_card_read_out_the_tables(at, run):
    page, system = at(50), run.system.iloc[50]
    legend = dict(text.rsplit("\n", 1) for text in page.locator("#charts .legend > span").all_inner_texts())
    fleet = rows(run, "storage", 50).query("owner == 'aggregator'")
    assert numbers(legend["load"]) == [shown(system.load_mw, 1)]
    assert numbers(legend["real time"]) == [shown(system.price_real_time, 2)]
    assert numbers(legend["Aggregator"]) == [shown(100 * fleet.energy_mwh.sum() / fleet.capacity_mwh.sum(), 0)]
    page.get_by_role("button", name="Homes", exact=True).first.click()
    page.locator("#lanes").get_by_text("Aggregator").click()
    assert figure(page, "Stored") == shown(fleet.energy_mwh.sum(), 2)


@pytest.mark.slow
def test_a_tick_shows_its_frequency_signal_and_response(at, run):
    page = at(36, "&tab=signals&tick=40")
    tick = run.ticks.set_index("time").loc[start(run, 36) + pd.Timedelta(seconds=400)]
    values = [numbers(text)[0] for text in page.locator("#signals .legend b").all_inner_texts()]
    assert page.inner_text("#tick-clock") == "09:06:40"
    assert values[:3] == [
        shown(1000 * tick.frequency_error_hz, 1),
        shown(tick.fleet_request_mw, 2),
        shown(tick.fleet_response_mw, 2),
    ]


def test_stepping_by_tick_shows_each_recorded_split(at, run):
    page = at(20, "&tab=split&step=tick")
    for time in run.splits.time[run.splits.time >= start(run, 20)].unique()[:3]:
        split = run.splits[run.splits.time == time]
        assert page.locator("#split p").first.inner_text().startswith(f"{time:%H:%M:%S}, bus {split.bus.iloc[0] + 1}:")
        for text, battery in zip(
            page.locator("#split tr").all_inner_texts()[1 : 1 + len(split)], split.itertuples(), strict=True
        ):
            home, _, charge, weight, *share = numbers(text)
            assert (home, charge) == (battery.household, shown(100 * battery.soc, 1))
            assert weight == shown(100 * battery.weight / split.weight.sum(), 0)
            assert (share or [0, 0]) == [shown(abs(battery.power_kw), 2), shown(battery.limit_kw, 2)]
        free = split[(split.power_kw != 0) & (split.power_kw.abs() < split.limit_kw - 0.01)]
        if len(free):  # those that move below their limit end the tick at the level
            assert numbers(page.inner_text("#split th b")) == [pytest.approx(100 * free.soc.iloc[0], abs=0.3)]
        page.keyboard.press("ArrowRight")


def test_a_splits_shares_add_up_to_the_request_and_lead_back_to_the_signal(run, visit, publish, altered):
    def two_batteries(name, table):
        return table.groupby("time").head(2) if name == "splits" else table

    busiest = run.splits.time[run.splits.batteries.idxmax()]
    first, tick = run.messages.index[run.messages.time == busiest.floor("15min")][0], busiest.timestamp() % 900 // 10
    page, set_points = (
        visit(publish(altered(run, two_batteries)), f"#message={first}&tick={tick}&tab=split&step=tick"),
        [],
    )
    for time in run.splits.time[run.splits.time >= busiest].unique()[:3]:
        split = run.splits[run.splits.time == time]
        *shares, (others, rest), (total,) = map(numbers, page.locator("#split tr").all_inner_texts()[1:])
        assert (others, total) == (split.batteries.iloc[0] - 2, shown(abs(split.request_kw.iloc[0]), 2))
        assert sum(share[4] for share in shares if share[4:]) + rest == pytest.approx(total, abs=0.03)
        set_points.append(page.inner_text("#origin").partition(". ")[0])
        page.keyboard.press("ArrowRight")
    assert len(set(set_points)) == 1  # the signal moves within an interval, and the set point does not
    signal_mw = numbers(page.inner_text("#origin").partition("late")[2])[0]
    page.get_by_role("button", name="Its AGC signal").click()
    assert abs(numbers(page.locator("#signals .legend b").nth(1).inner_text())[0]) == shown(signal_mw, 2)


@pytest.mark.slow
def test_the_parts_of_the_dearest_price_add_up_and_energy_costs_the_same_everywhere(at, run):
    prices, energy = rows(run, "buses", 40).set_index("bus").price_real_time, []
    for bus in (prices.idxmax(), prices.idxmin()):
        page = at(40, f"&chosen=bus:{bus}")
        parts = [figure(page, f"of which {part}") for part in ("energy", "congestion", "losses")]
        assert sum(parts) == pytest.approx(figure(page, "Real time"))
        energy.append(parts[0])
    assert prices.max() - prices.min() > 1 and energy[0] == pytest.approx(energy[1], abs=0.021)


@pytest.mark.slow
def test_a_unit_says_why_it_starts_from_the_first_message_of_that_interval(visit, address, run):
    starts = run.generators[run.generators.started & (run.generators.time > start(run, 0))]
    assert len(starts)
    for unit in starts.itertuples():
        said = run.messages[run.messages.time == unit.time]
        text = visit(address, f"#message={said.index[0]}&chosen=agent:{unit.generator}").inner_text(".decision")
        order = said[(said.recipient == unit.generator) & (said.kind == "UnitSetpoint")].text.item()
        news = run.events.text[(run.events.target == unit.generator) & (run.events.time <= unit.time)]
        assert order in text and text.startswith("Why it starts")
        assert any(words in text for words in [*news, f"sold {unit.day_ahead_mw:.1f} MW"])


@pytest.mark.slow
def test_a_renter_has_its_bill_so_far_and_a_reason_that_gives_the_price(at, run):
    samples = run.home_samples.query("role == 'renter'")
    home = samples[samples.household == samples.groupby("household").solar_kw.sum().idxmin()].reset_index()
    bought = (home.load_kw + home.battery_kw).clip(lower=0) / 4
    paid = (bought * home.reason.str.extract(r"costs ([\d.]+) a kWh")[0].astype(float))[:48].sum()
    page = at(48, f"&chosen=home:{home.household[0]}")
    assert paid > 0.1 and figure(page, "Bill") == pytest.approx(-paid, rel=0.01)
    assert "My rented space" in page.inner_text(".decision") and "policy" not in page.inner_text(".decision")


@pytest.mark.slow
def test_an_arrow_key_steps_after_a_choice_from_any_list(visit, address):
    for name in ("step", "event-kind", "bus-measure", "line-measure", "filter", "chosen"):
        page = visit(address)
        page.click(f"#{name}")
        page.select_option(f"#{name}", index=1)
        before = page.inner_text("#position"), page.text_content("#tick-clock")
        page.keyboard.press("ArrowRight")
        assert (page.inner_text("#position"), page.text_content("#tick-clock")) != before, name
        assert name != "step" or page.is_visible("#tick-clock")


@pytest.mark.slow
@pytest.mark.parametrize("theme", ["light", "dark"])
def test_every_tab_is_accessible_in_either_theme(visit, address, run, barriers, theme):
    first = run.messages.index[run.messages.time == start(run, 53)][0]  # so that later messages are dimmed
    for tab in ("agent", "signals", "split"):
        page = visit(address, f"#message={first}&theme={theme}&tab={tab}")
        assert barriers(page) == []
    page.click("#help")
    assert barriers(page) == []


@pytest.mark.slow
def test_a_buss_number_stands_out_from_any_colour_of_its_scale(at):
    least = at(0).evaluate(
        """async () => {
            const { BUS_MEASURES, painter } = await import("viewer/scales.js");
            const paint = painter({ ...BUS_MEASURES.price, range: () => [0, 100] }, 0);
            const canvas = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
            const luminance = (colour) => {
                canvas.fillStyle = colour;
                canvas.fillRect(0, 0, 1, 1);
                const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data]
                    .map((v) => ((v / 255 + 0.055) / 1.055) ** 2.4);
                return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
            };
            const contrast = ({ colour, ink }) => Math.exp(Math.abs(Math.log(luminance(colour) / luminance(ink))));
            return Math.min(...Array.from({ length: 101 }, (_, value) => contrast(paint(value))));
        }"""
    )
    assert 4.4 < least < 21


def test_jumps_reach_each_trip_and_the_diagram_shows_what_is_out(visit, address):
    page = visit(address)
    page.select_option("#event-kind", "trip")
    page.click("#next-event")
    assert clock(page) == "09:00" and "Unit G2 trips." in page.inner_text("#headline")
    page.keyboard.press("Shift+ArrowRight")
    assert page.text_content('.unit[data-key="agent:G2"] .output') == "tripped"
    page.keyboard.press("n")
    assert clock(page) == "11:15" and page.text_content('.unit[data-key="agent:G2"] .output') != "tripped"
    page.select_option("#event-kind", "shortfall")
    page.fill("#slider", "48")
    page.keyboard.press("n")
    assert clock(page) == "13:00"
    assert page.locator(".bus.dead text").all_text_contents() == ["14"]
    assert page.locator(".branch.out").count() == 2


@pytest.mark.slow
def test_the_largest_transfer_is_drawn_from_giver_to_taker(at, run):
    largest = run.transfers.loc[run.transfers.energy_mwh.idxmax()]
    arrow = at(run.system.index[run.system.time == largest.time][0]).locator(".transfer").first
    buses = re.findall(r"at bus (\d+)", text := arrow.locator("title").text_content())
    assert buses == [str(largest.giver_bus + 1), str(largest.taker_bus + 1)]
    assert numbers(text)[-2] == shown(1000 * largest.energy_mwh, 1)
    head, taker = arrow.locator(".arrow"), arrow.page.locator(f'.bus[data-key="bus:{largest.taker_bus}"]')
    assert all(
        abs(head.bounding_box()[axis] - taker.bounding_box()[axis]) < far for axis, far in (("x", 90), ("y", 25))
    )


def test_a_name_from_a_users_file_stays_text(at):
    page = at(5)
    page.locator("#conversation").get_by_role("button", name=NAME).first.click()
    assert page.inner_text("#agent h3") == NAME
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_every_card_at_any_time_has_its_numbers(at):
    page = at(0)
    texts = page.evaluate(
        """async () => {
            const { update } = await import("viewer/state.js");
            const { messagesIn } = await import("viewer/run.js");
            const cards = [...document.getElementById("chosen").options];
            return [0, 37, 53, 95].flatMap((interval) => cards.map((option) => {
                update({ message: messagesIn[interval].at(-1).index, chosen: option.value });
                return document.querySelector("main").textContent + document.getElementById("network").outerHTML;
            }));
        }"""
    )
    assert len(texts) > 150
    assert [fault for text in texts for fault in re.findall(r".{30}(?:NaN|undefined|null|\[object)", text)] == []


@pytest.mark.parametrize("size", [(1280, 640), (1920, 1000)])
@pytest.mark.slow
def test_the_page_fits_a_laptops_window(at, size):
    page = at(40)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == list(size)
    assert page.locator("header").bounding_box()["height"] < 50


@pytest.mark.slow
def test_the_diagram_zooms_and_a_drag_pans_it_without_choosing_anything(at):
    page = at(0)

    def view():
        return [float(value) for value in page.get_attribute("#network", "viewBox").split()]

    whole = view()
    page.click("#zoom-in")
    near = view()
    assert near[2] == pytest.approx(whole[2] / 1.5)
    page.hover('.bus[data-key="bus:5"]')
    page.mouse.down()
    page.mouse.move(100, 300, steps=3)
    page.mouse.up()
    assert view()[0] > near[0] and page.inner_text("#agent h3") == "Aggregator"
    page.click("#zoom-out")
    assert view() == pytest.approx(whole)


@pytest.mark.slow
def test_the_theme_follows_the_system_until_it_is_switched(at, browser):
    if browser.browser_type.name == "firefox":
        pytest.skip("a stock Firefox cannot be told the system's theme")
    page = at(0)

    def brightness():
        return numbers(page.evaluate("getComputedStyle(document.body).backgroundColor"))[0]

    assert brightness() > 200
    page.emulate_media(color_scheme="dark")
    assert brightness() < 50
    page.click("#theme")
    assert brightness() > 200


@pytest.mark.slow
def test_a_run_with_no_batteries_and_no_ac_solution_still_opens(visit, publish, altered, run):
    def bare(name, table):
        unknown = {"buses": ["vm_pu"], "branches": ["p_from_mw", "p_to_mw", "loss_mw", "loading_percent"]}
        absent = name in ("storage", "splits", "transfers", "events", "home_samples")
        return None if absent else table.assign(**dict.fromkeys(unknown.get(name, []), np.nan))

    page = visit(publish(altered(run, bare)), "#buses=voltage&lines=loss&tab=split")
    page.keyboard.press("PageDown")
    assert "Nothing was split in this run" in page.inner_text("#split")
    assert page.locator(".store").count() == 0
    assert "NaN" not in page.inner_html("main")


@pytest.mark.slow
def test_numbers_and_axes_are_written_plainly(at):
    written = at(0).evaluate(
        """async () => {
            const { number, flow, kw, clock } = await import("viewer/format.js");
            const { axisValues } = await import("viewer/chart.js");
            return [number(-0.001, 2), number(-1234.5, 1), kw(null), flow(-0.001, kw), clock(1440),
                    axisValues(-7, 23, 4).values];
        }"""
    )
    assert written == ["0.00", "−1,234.5", "n/a", "idle", "24:00", [0, 10, 20]]


@pytest.mark.slow
def test_the_first_card_is_that_of_an_aggregator_which_the_run_has(visit, publish, quick):
    aggregators = [{"name": "North", "share": 0.5}, {"name": "South", "share": 0.5}]
    page = visit(publish(Simulation(quick.with_values({"aggregators": aggregators, "time.step_minutes": 60})).run()))
    assert page.inner_text("#agent h3") == "North"
    assert "Aggregator" not in page.locator("#chosen option").all_inner_texts()
