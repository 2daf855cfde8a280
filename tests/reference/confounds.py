"""Writes confounds.json: a table, and what neuroCombat and least squares make of its features."""

import numpy as np
import pandas as pd
from fixtures import save
from neuroCombat import neuroCombat

random = np.random.default_rng(0)
sites = np.repeat(["east", "north", "west"], [9, 14, 21])
ages = random.uniform(20, 70, len(sites)).round(1)
sexes = random.choice(["f", "m"], len(sites))
features = random.normal(size=(len(sites), 6)) + np.outer(ages, random.normal(0, 0.03, 6))
for site in np.unique(sites):
    features[sites == site] = features[sites == site] * random.uniform(0.5, 2, 6) + random.normal(size=6)
features = features.round(4)

covariates = pd.DataFrame({"site": sites, "age": ages, "sex": sexes})
plain = neuroCombat(features.T, covariates[["site"]], "site")["data"].T
kept = neuroCombat(features.T, covariates, "site", categorical_cols=["sex"], continuous_cols=["age"])["data"].T
design = np.column_stack([np.ones(len(sites)), ages, sexes == "m", sites == "north", sites == "west"])
residuals = features - design @ np.linalg.lstsq(design, features)[0]

save(
    "confounds",
    {
        "sites": sites,
        "ages": ages,
        "sexes": sexes,
        "features": features,
        "combat": plain,
        "combat_keeping": kept,
        "residuals": residuals,
    },
)
