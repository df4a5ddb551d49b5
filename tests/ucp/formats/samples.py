"""One small system in each format, and a way to read it once it has been changed."""

import json

import ddframe_ucp

MOD = """ProblemNum 0
HorizonLen 3
NumThermal 1
NumHydro 0
NumCascade 0
LoadCurve
MinSystemCapacity 20
MaxSystemCapacity 100
MaxThermalCapacity 100
Loads 1 3
50 60 70
SpinningReserve 3
0 0 0
ThermalSection
0 0.5 10 100 20 100 2 3 4 0 0 1 5 77 77 45
RampConstraints 30 25
HydroSection
HydroCascadeSection
"""
UNITS = "name,min_output,max_output,no_load_cost,marginal_cost\ng,20,100,50,10\n"
DEMAND = "period,demand\n1,50\n2,60\n3,70\n"


def pglib(**unit):
    return {
        "time_periods": 3,
        "demand": [50, 60, 70],
        "reserves": [5, 6, 7],
        "thermal_generators": {
            "g": {
                "name": "g",
                "must_run": 0,
                "power_output_minimum": 20,
                "power_output_maximum": 100,
                "piecewise_production": [{"mw": 20, "cost": 300}, {"mw": 100, "cost": 1100}],
                "startup": [{"lag": 2, "cost": 10}, {"lag": 5, "cost": 40}],
                "ramp_up_limit": 30,
                "ramp_down_limit": 25,
                "ramp_startup_limit": 35,
                "ramp_shutdown_limit": 40,
                "time_up_minimum": 3,
                "time_down_minimum": 2,
                "unit_on_t0": 1,
                "time_up_t0": 4,
                "time_down_t0": 0,
                "power_output_t0": 45,
                **unit,
            }
        },
        "renewable_generators": {"w": {"power_output_minimum": [0, 1, 0], "power_output_maximum": [4, 5, 6]}},
    }


def ucjl(unit=(), parameters=(), **sections):
    generator = {
        "Bus": "b",
        "Production cost curve (MW)": [20, 100],
        "Production cost curve ($)": [300, 1100],
        "Initial status (h)": 4,
        "Initial power (MW)": 45,
    }
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 3, **dict(parameters)},
        "Buses": {"b": {"Load (MW)": [50, 60, 70]}},
        "Generators": {"g": generator | dict(unit)},
        **sections,
    }


def save(folder, content, name="system"):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return folder / name


def read(folder, content, **options):
    return ddframe_ucp.read(save(folder, content), **options)
