"""The feeders of a run: which homes are on them, and what they add to their transmission buses."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.household.feeders.envelopes import usable_shares
from gridflock.agents.household.feeders.feeder import Converted, HomeFeeder
from gridflock.agents.household.population import Population
from gridflock.agents.household.site_settings import FeederSettings
from gridflock.agents.retailer.messages import FeederMeter
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError
from gridflock.grids.feeders import load_feeder
from gridflock.grids.network import Network
from gridflock.grids.places import bus_position


class Feeders:
    """Arrays are by home. An enrolled battery moves only after the inverters settle, so they see its last power."""

    def __init__(self, settings: FeederSettings, people: Population, network: Network) -> None:
        self._bus_ids, self._homes_per_agent = network.bus_ids, people.homes_per_agent
        self.by_bus: dict[int, tuple[Ints, HomeFeeder]] = {}
        self._enrolled_kw: dict[int, Floats] = {}
        self._settled: dict[int, tuple[Floats, Converted]] = {}
        self._room_kw: dict[int, Floats] = {}  # what aggregators may add and take off in this interval
        if settings.case is None:
            return
        key, case = "households.feeder.bus", load_feeder(settings.case)
        named = [bus_position(network, each, key) for each in settings.bus]
        for bus in named or [int(np.bincount(people.bus).argmax())]:
            rows = np.flatnonzero(people.bus == bus)
            if not len(rows):
                raise InputError(
                    f"{key}: bus {network.bus_ids[bus]} has no homes. Name a load bus, or raise households.count."
                )
            self.by_bus[bus] = rows, HomeFeeder.spread(settings, case, len(rows))
            self._enrolled_kw[bus] = np.zeros(len(rows))

    def relieve(self, net_kw: Floats, battery_kw: Floats, lowest_kw: Floats) -> None:
        """Change `battery_kw` in place, so that no feeder passes its cap."""
        for bus, (rows, feeder) in self.by_bus.items():
            battery_kw[rows] = feeder.relieve(net_kw[rows] + self._enrolled_kw[bus], battery_kw[rows], lowest_kw[rows])

    def control(
        self, load_kw: Floats, solar_kw: Floats, battery_kw: Floats, kva: Floats
    ) -> list[tuple[Ints, Converted]]:
        for bus, (rows, feeder) in self.by_bus.items():
            passed = feeder.control(load_kw[rows], self._enrolled_kw[bus], solar_kw[rows], battery_kw[rows], kva[rows])
            self._settled[bus] = load_kw[rows], passed
        return [(rows, self._settled[bus][1]) for bus, (rows, _) in self.by_bus.items()]

    def shares_now(self, net_kw: Floats, charge_kw: Floats, discharge_kw: Floats) -> Floats:
        """The share of each home's enrolled power that its feeder can take, in a row for each direction."""
        shares = np.ones((2, len(net_kw)))
        for bus, (rows, feeder) in self.by_bus.items():
            load_kw, passed = self._settled[bus]
            other_kw = net_kw[rows] - (load_kw + passed.battery_kw - passed.solar_kw)
            usable = np.array(usable_shares(feeder, load_kw, other_kw, passed, (charge_kw[rows], -discharge_kw[rows])))
            shares[:, rows] = usable[:, None]
            self._room_kw[bus] = usable * [feeder.weight @ charge_kw[rows], feeder.weight @ discharge_kw[rows]]
        return shares

    def shares_all_day(self, net: NetForecast, added_mw: Floats, charge_kw: Floats, discharge_kw: Floats) -> Floats:
        """The lesser of those at the highest and the lowest forecast. `added_mw` is by bus and interval of the day."""
        shares, intervals = np.ones((2, len(net))), added_mw.shape[1]
        for bus, (rows, feeder) in self.by_bus.items():
            own, none = net[rows], np.zeros(len(rows))
            added_kw = 1000 * added_mw[bus] / (len(rows) * self._homes_per_agent)
            mean_kw = [own.column(step).mean() for step in range(intervals)] + added_kw
            for step in (int(mean_kw.argmax()), int(mean_kw.argmin())):
                solar_kw = own.solar_kw * own.solar.central[own.solar_series, step]
                load_kw = own.column(step) + solar_kw + added_kw[step]
                passed = Converted(solar_kw=solar_kw, battery_kw=none, kvar=none)
                usable = usable_shares(feeder, load_kw, none, passed, (charge_kw[rows], -discharge_kw[rows]))
                shares[:, rows] = np.minimum(shares[:, rows], np.array(usable)[:, None])
        return shares

    def meter(self, journal: Journal, net_kw: Floats) -> FeederMeter:
        """Solve each feeder for what its homes really drew, and write the `feeders` and `feeder_nodes` rows."""
        loss_mw, mvar = np.zeros((2, len(self._bus_ids)))
        for bus, (rows, feeder) in self.by_bus.items():
            load_kw, passed = self._settled[bus]
            self._enrolled_kw[bus] = enrolled_kw = net_kw[rows] - (load_kw + passed.battery_kw - passed.solar_kw)
            ac, network = feeder.solve(load_kw, enrolled_kw, passed), feeder.feeder.network
            kw, kvar = feeder.by_node(load_kw, enrolled_kw, passed)
            copies = len(rows) * self._homes_per_agent / float(feeder.weight.sum())
            source_kva, vm_pu = 1000 * ac.injection_mva[network.reference_bus], np.abs(ac.voltage_pu)
            inverters_kvar = float(feeder.weight @ passed.kvar)
            loss_mw[bus] = copies * float(ac.branch_loss_mw.sum())
            mvar[bus] = copies * (source_kva.imag - kvar.sum() - inverters_kvar) / 1000
            import_room_kw, export_room_kw = self._room_kw.get(bus, (np.nan, np.nan))
            journal.add(
                "feeders",
                bus=int(self._bus_ids[bus]),
                copies=copies,
                source_kw=source_kva.real,
                source_kvar=source_kva.imag,
                loss_kw=1000 * float(ac.branch_loss_mw.sum()),
                inverters_kvar=inverters_kvar,
                min_vm_pu=vm_pu.min(),
                max_vm_pu=vm_pu.max(),
                loading_percent=100 * ac.loading.max(),
                voltage_violations=int(((vm_pu < network.min_vm_pu) | (vm_pu > network.max_vm_pu)).sum()),
                settled=passed.settled,
                import_room_kw=import_room_kw,
                export_room_kw=export_room_kw,
            )
            journal.add(
                "feeder_nodes", bus=int(self._bus_ids[bus]), node=network.bus_ids, vm_pu=vm_pu, p_kw=kw, q_kvar=kvar
            )
        return FeederMeter(loss_mw, mvar)
