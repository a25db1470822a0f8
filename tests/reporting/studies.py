"""Small studies that between them need every part of the report."""

SCRIPT = '<script>console.error("ran")</script><img src="missing.png">'
MATHS = "_$x^2$ \\frac{ ../../up\x01"
LONG = "W" * 200


def pbr(name, factor=0.5, **keys):
    return {"name": name, "kind": "pbr", "recovery_factor": factor, **keys}


IMPOSSIBLE = pbr("impossible", tune={"floor": 1.0, "probability": 0.9, "range": [0.1, 1]})

CROSSED = {
    "name": SCRIPT,
    "replicates": 40,
    "years": 110,
    "objective": {"status": 0.8, "probability": 0.95},
    "population": {"carrying_capacity": 5000, "initial_status": 0.99},
    "procedure": [
        IMPOSSIBLE,
        pbr(
            SCRIPT,
            tune={
                "status": 0.8,
                "probability": 0.5,
                "across": {"survey.bias": [1, 1.2]},
                "central": True,
            },
        ),
        pbr(MATHS, tune={"status": 0.01, "probability": 0.5, "range": [0.1, 0.2]}),
        pbr(LONG, 0.55),
    ],
    "grid": {
        "population.initial_status": [0.99, 0.1, 0.4],
        "survey.bias": [1.5, 1.0],
        "survey.interval": [10, 5],
    },
    "vary": {"bycatch.bias": [0.5, 2.0]},
    "scenario": [{"name": SCRIPT, "set": {"target_status": 0.6}}],
}

STOCKS = {
    "name": "stocks",
    "replicates": 30,
    "years": 60,
    "objective": {"status": 0.7, "floor": 0.55, "probability": 0.8},
    "population": {"carrying_capacity": [8000, 2000], "initial_status": 0.6},
    "areas": {"survey_share": [[1.0], [1.0]], "bycatch_share": [[0.1], [1.0]]},
    "procedure": [pbr("PBR")],
    "scenario": [{"name": "careful", "set": {"bycatch.bias": 0.1}}],
}

HOPELESS = {"name": "hopeless", "replicates": 10, "years": 10, "procedure": IMPOSSIBLE}

MANY = {
    "name": "many",
    "replicates": 2,
    "years": 3,
    "objective": {"status": 0.95, "probability": 0.5},
    "procedure": [pbr("PBR", 1.0)],
    "grid": {
        "survey.bias": [(1 + i) / 10 for i in range(31)],
        "bycatch.bias": [(1 + i) / 10 for i in range(21)],
    },
}

COLLAPSE = {
    "replicates": 60,
    "years": 60,
    "objective": {"status": 0.9, "probability": 0.9},
    "population": {"species": "harbour-porpoise", "carrying_capacity": 10_000},
    "uncertain": {
        "bycatch.cv": {"distribution": "uniform", "min": 0.29, "max": 0.31},
        "survey.bias": {"distribution": "uniform", "min": 0.5, "max": 1.5},
    },
    "procedure": [
        pbr("PBR", 0.2, objective={"status": 0.7, "probability": 0.9}),
        {"name": "quota", "kind": "constant", "limit": 238},
    ],
    "vary": {"bycatch.bias": [2.0, 3.0, 0.9]},
}

DESIGNS = {
    "title": "Seals & nets",
    "replicates": 100,
    "years": 40,
    "objective": {"status": 0.7, "probability": 0.9},
    "population": {"species": "harbour-seal", "initial_status": 0.6},
    "procedure": [
        pbr(
            "PBR",
            max_growth_rate=0.12,
            tune={"status": 0.7, "probability": 0.7, "for_each": ["survey.cv"]},
        ),
        pbr("fixed"),
    ],
    "grid": {"survey.cv": [0.15, 0.3]},
}

SWEPT = {
    "replicates": 60,
    "years": 60,
    "target_status": 0.7,
    "objective": {"status": 0.7, "probability": 0.8},
    "population": {"species": "harbour-porpoise", "initial_status": 0.5, "carrying_capacity": 2e4},
    "survey": {"interval": 6},
    "procedure": [{"name": "Trial", "kind": "pbr", "sweep": {"recovery_factor": [0.02, 0.2, 0.4]}}],
    "grid": {"survey.interval": [12, 6, 3], "bycatch.bias": [1.0, 2.0]},
    "break_even": {"survey.bias": [0.5, 4]},
}


def every_kind(procedures):
    """A study that has each kind of figure but that of a real stock, and each kind of mark."""
    tune = {"status": 0.7, "probability": 0.6, "for_each": ["survey.interval"]}
    tune["under"] = {"population.initial_status": 0.99}
    others = [
        pbr("Bay $x_1_2$", 0.1, objective={"max_delay": 10, "probability": 0.8}),
        {"name": "The 1.7 % rule of the agreement", "kind": "fixed-share", "share": 0.017},
        {"name": "Quota", "kind": "constant", "limit": 90},
    ]
    sweep = {"name": "Trial", "kind": "pbr", "sweep": {"recovery_factor": [0.2, 0.5]}}
    entries = [{"name": "PBR", "kind": "pbr", "tune": tune}, *others, sweep]
    if procedures == 1:
        entries = [{"name": "PBR", "kind": "pbr", "tune": tune, "sweep": {"lag": [1]}}]
    return {
        "replicates": 30,
        "years": 60,
        "objective": {"status": 0.7, "probability": 0.6},
        "population": {"species": "harbour-porpoise", "carrying_capacity": 10_000},
        "uncertain": {"survey.cv_bias": {"distribution": "uniform", "min": 0.5, "max": 3}},
        "procedure": entries,
        "grid": {"population.initial_status": [0.05, 0.4, 0.99], "survey.interval": [4, 12]},
        "vary": {"bycatch.bias": [2.0]},
        "break_even": {"survey.bias": [0.5, 3]},
    }


SIX_BY_120 = {
    "replicates": 200,
    "years": 100,
    "objective": {"status": 0.8, "probability": 0.8},
    "population": {"species": "harbour-porpoise", "initial_status": 0.5},
    "survey": {"interval": 6, "cv": 0.25},
    "procedure": [
        *(
            {"name": name, "kind": kind, "tune": {"status": 0.8, "probability": 0.8}}
            for name, kind in (("PBR", "pbr"), ("Averaged", "pbr-average"), ("CLA", "cla"))
        ),
        pbr("PBR 0.5"),
        {"name": "1.7 % rule", "kind": "fixed-share", "share": 0.017},
        {"name": "Quota", "kind": "constant", "limit": 500},
    ],
    "grid": {
        "survey.bias": [0.5, 0.75, 1.0, 1.25, 1.5, 2.0],
        "bycatch.bias": [0.5, 1.0, 1.5, 2.0],
        "survey.interval": [2, 4, 6, 10, 15],
    },
}
