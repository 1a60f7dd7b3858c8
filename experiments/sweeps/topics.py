"""The figures that a sweep's report draws. `effects.csv` has all the others too."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    title: str
    caption: str
    figures: dict[str, str]  # the summary's name for each, and its title here


TOPICS = (
    Topic(
        "System",
        "Cost covers running and switching the units, regulation, battery wear, penalties and any change in stored"
        " energy.",
        {
            "system_cost": "System cost",
            "co2_t": "CO₂",
            "starts": "Unit starts",
            "loss_mwh": "Network losses",
            "peak_generation_mw": "Peak generation",
            "price_day_ahead": "Day-ahead price",
            "price_real_time": "Real-time price",
        },
    ),
    Topic(
        "Frequency and regulation",
        "",
        {
            "frequency_rms_mhz": "Frequency error, RMS",
            "regulation_price": "Regulation price",
            "fleet_regulation_mwh": "Regulation sold by the fleet",
            "fleet_regulation_score": "Regulation score, fleet",
            "unit_regulation_score": "Regulation score, units",
        },
    ),
    Topic(
        "Profits",
        "Over the whole run.",
        {
            "generator_profit": "Generators' profit",
            "aggregator_profit": "Aggregator's profit",
            "ces_profit": "Cloud storage's profit",
            "retailer_profit": "Retailer's profit",
            "iso_surplus": "ISO's surplus",
        },
    ),
    Topic(
        "Homes",
        "For one home over the whole run. Non-participants own a battery and keep it. They are other homes at each"
        " participation rate, so their mean moves with who is left; homes with no battery are the same at every rate.",
        {
            "participant_earnings_net_of_wear": "A participant's earnings, net of wear",
            "non_participant_bill": "A non-participant's bill",
            "no_battery_bill": "Bill of a home with no battery",
            "renter_bill": "A renter's bill",
        },
    ),
    Topic(
        "Fairness",
        "How evenly the aggregator's work falls on the lent batteries. 1 is even.",
        {
            "fairness_jain_charge": "Jain's index, charging",
            "fairness_jain_discharge": "Jain's index, discharging",
        },
    ),
)
TITLES = {name: title for topic in TOPICS for name, title in topic.figures.items()}
