import pandas as pd
import pytest


@pytest.fixture(scope="session")
def small(quick):
    return quick.with_values({"time.step_minutes": 60, "households.count": 80})


@pytest.fixture(scope="session")
def assert_same():
    def check(ours, theirs):
        assert ours.tables == theirs.tables
        for table in ours.tables:
            pd.testing.assert_frame_equal(ours[table], theirs[table], check_exact=True, obj=table)
        assert ours.summary == theirs.summary

    return check


@pytest.fixture(scope="session")
def net_of():
    def received(results, party, item=None):
        book = results.ledger if item is None else results.ledger[results.ledger["item"] == item]
        return book.amount[book.payee == party].sum() - book.amount[book.payer == party].sum()

    return received
