"""pytest reads options only from here, before it has been told of any folder."""


def pytest_addoption(parser):
    parser.addoption("--seeds", default="1-3", help="the property test's seeds, as FIRST-LAST")
    parser.addoption("--patches", type=int, default=60, help="for each generated project")
    parser.addoption("--plain-verdicts", help="a folder that keeps those of generated projects")
    parser.addoption("--kills", type=int, default=9, help="processes to kill in the fault test")
