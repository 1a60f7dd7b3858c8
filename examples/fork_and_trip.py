"""What does the loss of a unit at noon cost? A fork shares the morning with the run, and loses the unit."""

from gridflock.abm import Scenario, Simulation

simulation = Simulation(Scenario.load("ieee14"))
for _ in range(simulation.intervals // 2):
    simulation.step()

twin = simulation.fork()
twin.add_event("unit_trip", unit="G2", duration_h=3)

for name, run in (("As planned", simulation), ("With the trip", twin)):
    summary = run.run().summary
    print(
        f"{name}: cost {summary['system_cost']:,.0f}, largest frequency error {summary['frequency_max_mhz']:.0f} mHz."
    )
    print("The audit passed." if summary["audit"]["passed"] else "The audit failed.")
