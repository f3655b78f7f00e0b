"""pytest reads options only from here, before it has been told of any folder."""


def pytest_addoption(parser):
    parser.addoption("--seeds", default="1-3", help="the property test's seeds, as FIRST-LAST")
    parser.addoption("--kills", type=int, default=9, help="processes to kill in the fault test")
