"""Turns files of results into the numbers and tables that the pages quote.

A view is a public function of one of these modules. It returns a dictionary of numbers and tables. A table is a
DataFrame or a list of rows, without its header.
"""

import inspect

from figures.views import benchmarks, device_studies, market_studies, offers, regions

VIEWS = {
    name: function
    for module in (benchmarks, device_studies, market_studies, regions, offers)
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
}
