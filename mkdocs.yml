site_name: gridflock
site_description: Agent-based co-simulation of a power grid, its market, home batteries and households
strict: true
use_directory_urls: false  # so that the pages also open straight from the disk

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme's own fonts come from the network
  icon:
    logo: material/transmission-tower
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
extra_css: [css/manual.css]
extra_javascript: [js/manual.js]

hooks:
  - tools/manual/api.py
  - tools/manual/equations.py
  - tools/manual/markers.py
  - tools/manual/notebooks.py
  - tools/manual/search.py

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"/`]+|\.(?!\d)'  # a key such as market.gap is found by either part
  - mkdocstrings:
      handlers:
        python:
          paths: [.check]  # see tools/link_packages.sh
          options:
            allow_inspection: false
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
            line_length: 90

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: []  # a dollar sign in a sentence is money
  - toc:
      permalink: true

nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - Notebooks:
          - Overview: notebooks.md
          - notebooks/first_run.md
          - notebooks/sweep.md
          - notebooks/own_agent.md
          - notebooks/real_system.md
      - glossary.md
  - How to:
      - Write an agent: agents.md
      - Write a bidding strategy: how-to/strategy.md
      - Write a device: how-to/device.md
      - Write a battery policy: how-to/policy.md
      - Add a constraint: how-to/constraint.md
      - Compare market designs: how-to/designs.md
      - Bring your own data: how-to/data.md
      - Describe your own region: how-to/region.md
      - Run a real system: systems.md
      - Run New York: new-york.md
      - Run a sweep: sweeps.md
      - Estimate a year: year.md
      - Try a tariff and a programme: how-to/offer.md
      - Find firm capacity: how-to/firm-capacity.md
      - Use a cluster: how-to/cluster.md
      - Compare runs: comparing.md
      - Score a run against records: backcast.md
      - Watch a run: viewer.md
      - Train a learner: learning.md
  - The model:
      - Overview: model.md
      - market.md
      - designs.md
      - bidding.md
      - Frequency: frequency.md
      - aggregator.md
      - ageing.md
      - Homes: homes.md
      - Tariffs: tariffs.md
      - Offers to homes: offers.md
      - Firm capacity: adequacy.md
      - Devices: devices.md
      - Services and feeders: services.md
  - Findings:
      - validation.md
      - performance.md
      - Studies:
          - Overview: studies.md
          - studies/vpp.md
          - studies/offers.md
          - studies/participation.md
          - studies/sensitivity.md
          - studies/production_cost.md
          - studies/germany.md
          - studies/adoption.md
          - studies/market_power.md
          - studies/designs.md
          - studies/battery_transfer.md
          - studies/frequency_response.md
          - studies/fairness.md
          - studies/regulation_revenue.md
          - studies/arbitrage.md
          - studies/peak_shaving.md
          - studies/hiems.md
          - studies/ageing.md
          - studies/ups_fleet.md
          - studies/cloud_storage.md
          - studies/value_stacking.md
          - studies/hosting_capacity.md
  - Reference:
      - Commands and Python: interface.md
      - scenario.md
      - results.md
      - inputs.md
      - regions.md
      - API:
          - abm: api/gridflock.abm.md
          - abm.inputs.series: api/gridflock.abm.inputs.series.md
          - abm.report: api/gridflock.abm.report.md
          - agents: api/gridflock.agents.md
          - agents.household.policies: api/gridflock.agents.household.policies.md
          - agents.services: api/gridflock.agents.services.md
          - agents.services.inverter: api/gridflock.agents.services.inverter.md
          - agents.services.rules: api/gridflock.agents.services.rules.md
          - agents.strategies: api/gridflock.agents.strategies.md
          - experiments.adequacy: api/gridflock.experiments.adequacy.md
          - experiments.environments: api/gridflock.experiments.environments.md
          - experiments.sweeps: api/gridflock.experiments.sweeps.md
      - upgrading.md
      - contributing.md
