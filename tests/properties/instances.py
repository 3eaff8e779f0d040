"""Seeded risk-pooling instances that are small enough to enumerate, with any mix of features.

Fixed, transport and inventory costs are of one size, so that each can decide a design. Limits are
drawn near what an unlimited design would use: they often bind, and sometimes nothing fits.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import locinv_conic as lc
from locinv_conic.comparator.enumeration import optimum
from tests.properties.studies import STUDY, SUPPLIED, Study

FEATURES = {
    "lanes": "a table of unit costs with some lanes missing; it may differ by product or scenario",
    "status": "some sites must be open or closed",
    "min_sites": "a least number of sites",
    "max_sites": "a greatest number of sites",
    "max_distance": "long lanes are cut",
    "serve_own_site": "an open site serves the customer of its name",
    "zero_demand": "some demands are 0, with or without variance",
    "zero_variance": "some variances are 0",
    "theta_zero": "stock is free to hold",
    "coincident": "points repeat and sites are alike, so that designs tie",
    "proportional": "variance is proportional to the mean",
    "capacity": "a limit on stock at most sites",
    "throughput": "a limit on yearly volume at most sites",
    "max_customers": "a limit on customers at most sites",
    "constant_correlation": "one positive correlation for all pairs of customers",
    "matrix_correlation": "a full matrix of positive correlations",
    "factor_correlation": "a factor model",
    "negative_correlation": "a matrix with both signs, or one negative value",
    "singular_correlation": "a matrix of rank 1 or 2",
    "lead_time_sd": "uncertain lead times",
    "products": "two or three products, not all bought by everyone",
    "product_correlation": "products that share one safety stock",
    "scenarios": "two or three scenarios with probabilities",
    "periods": "scenarios whose weights do not sum to 1",
    "tooling": "a cost for each product that a site stocks",
    "fixed_assignment": "one assignment for all scenarios, all products or both",
    "max_regret": "a limit on each scenario's regret",
    "working_curve": "a concave working-inventory cost",
    "safety_curve": "a concave safety-stock cost",
    "zero_costs": "some sites have no fixed cost, no order costs or no lead time",
    "zero_weight": "one scenario counts for nothing, but must still be served",
    **STUDY,
}
CORRELATIONS = tuple(name for name in FEATURES if name.endswith("_correlation"))[:5]
_CLASHES = [
    ("working_curve", "capacity"),
    *(("safety_curve", name) for name in (*CORRELATIONS, "lead_time_sd", "product_correlation")),
    *((a, b) for a in CORRELATIONS for b in CORRELATIONS if a < b),
]


def compatible(features):
    """Whether the features may stand in one instance."""
    return not any(a in features and b in features for a, b in _CLASHES)


def random_features(seed, among=FEATURES):
    """From one to eight features that may stand together."""
    rng, chosen = np.random.default_rng([seed, 1]), []
    for name in rng.permutation(list(among))[: rng.integers(1, 9)].tolist():
        if compatible([*chosen, name]):
            chosen.append(name)
    return tuple(sorted(chosen))


def random_instance(seed, features=(), *, size=(None, None), demand_unit=1.0, money_unit=1.0):
    """An instance with the named `FEATURES`; one that needs products or scenarios brings them.

    There are 3 to 7 customers and 2 to 4 sites, unless `size` gives these two numbers.
    `demand_unit` and `money_unit` multiply every quantity and every sum of money, and leave the
    same problem in other units.
    """
    assert set(features) <= set(FEATURES), set(features) - set(FEATURES)
    assert compatible(features), features
    draw = _Draw(seed, set(features), size, demand_unit, money_unit)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lc.InputWarning)
        instance = lc.Instance.from_tables(**Study(seed, draw).added_to(draw.everything()))
        if "max_regret" in features:
            instance = instance.replace(max_regret=_tight_regret(instance.problem, draw.rng))
        return instance


def _tight_regret(problem, rng):
    """A limit that is only just met, or now and then only just missed."""
    missed, met = 0.0, 0.64
    for _ in range(7):
        middle = (missed + met) / 2
        fits = optimum(replace(problem, max_regret=middle)) < np.inf
        missed, met = (missed, middle) if fits else (middle, met)
    return met if rng.random() < 0.85 else missed


class _Draw:
    def __init__(self, seed, features, size, demand_unit, money_unit):
        self.rng = rng = np.random.default_rng(seed)
        self.has, self.units, self.money = features, demand_unit, money_unit
        self.per_unit = money_unit / demand_unit
        several = features & {"products", "product_correlation", "tooling", "production"}
        several |= features & {"weight", "volume"}
        uncertain = features & {"scenarios", "periods", "max_regret", "zero_weight"}
        if "fixed_assignment" in features and not several:
            uncertain = True
        products = rng.choice([2, 2, 2, 3]) if several else 0
        drawn = {0: rng.integers(4, 8), 2: rng.integers(3, 5), 3: 3}[products]
        if features & {*SUPPLIED, "sizes", "unserved"}:  # These multiply the designs.
            products, drawn = min(products, 2), min(drawn, 3 if products else 5)
        customers = size[0] or drawn
        self.products = [f"p{k}" for k in range(products)]
        self.scenarios = [f"s{k}" for k in range(rng.integers(2, 4) if uncertain else 0)]
        self.customers = [f"n{k}" for k in range(customers)]
        drawn = 3 if several else rng.choice([2, 3, 3, 4, 4])
        self.sites = self.customers[: size[1] or drawn]
        self.days = rng.choice([1.0, 12.0, 365.0])
        self.beta = rng.choice([1.0, 0.4, 2.5])
        self.theta = rng.choice([1.0, 0.3, 4.0])
        self.points = rng.uniform(0, 10, (customers, 2))
        if "coincident" in features:
            self.points = self.points[rng.integers(0, 2, customers)]
        self.rate = rng.uniform(0.1, 0.8) / (self.beta * self.days)
        self.mean, self.sd = self._demand()

    def everything(self):
        given = {
            "customers": pd.DataFrame({"name": self.customers, **self._at(self.customers)}),
            "sites": self._sites(),
            "days_per_year": self.days,
            "transport_weight": self.beta,
            "inventory_weight": 0.0 if "theta_zero" in self.has else self.theta,
            "transport_rate": self.rate * self.per_unit,
            "holding_cost": self.rng.uniform(0.5, 4) / self.theta * self.per_unit,
            "safety_factor": self.rng.uniform(0.8, 2.5),
        }
        for part in (self._layers, self._lanes, self._rules, self._correlations, self._curves):
            part(given)
        return given

    def _at(self, names):
        return {"x": self.points[: len(names), 0], "y": self.points[: len(names), 1]}

    def _some(self, shape, share=0.3):
        """A random mask with at least one entry set."""
        mask = self.rng.random(shape) < share
        mask.flat[self.rng.integers(mask.size)] = True
        return mask

    def _demand(self):
        shape = (len(self.scenarios) or 1, len(self.products) or 1, len(self.customers))
        mean = self.rng.uniform(1, 5, shape) ** 2
        sd = self.rng.uniform(0.5, 10, shape)
        if "max_regret" in self.has:  # Scenarios that want different sites.
            skew = self.rng.choice([0.1, 2.0], (shape[0], 1, shape[2]))
            mean, sd = mean * skew, sd * np.sqrt(skew)
        if "zero_demand" in self.has:
            none = self._some(shape)
            mean[none], sd[none & (self.rng.random(shape) < 0.6)] = 0.0, 0.0
        if "proportional" in self.has:
            sd = np.sqrt(self.rng.uniform(0.5, 4) * mean)
        if "zero_variance" in self.has:
            sd[self._some(shape, self.rng.choice([0.3, 0.3, 1.0]))] = 0.0
        return mean, sd

    def _site_costs(self, count):
        rng, per_year = self.rng, self.money / self.days
        return {
            "order_cost": rng.uniform(0, 15, count) * per_year,
            "shipment_cost": rng.uniform(0, 8, count) * per_year / self.beta,
            "inbound_cost": rng.uniform(0, 2, count) * self.rate * self.per_unit,
            "lead_time": rng.uniform(0.5, 3, count),
            "lead_time_sd": rng.uniform(0, 0.6, count) * ("lead_time_sd" in self.has),
        }

    def _sites(self):
        rng, count = self.rng, len(self.sites)
        fixed = rng.uniform(5, 40, count) * rng.choice([0.2, 1, 2]) * self.money
        table = pd.DataFrame({"fixed_cost": fixed, **self._site_costs(count)})
        if "coincident" in self.has:
            table = table.iloc[rng.integers(0, 2, count)].reset_index(drop=True)
        table = table.assign(name=self.sites, **self._at(self.sites))
        if "serve_own_site" in self.has and rng.random() < 0.7:  # Or it would rarely bind.
            table["name"] = rng.permutation(self.sites)
        if "zero_costs" in self.has:
            for columns in (["fixed_cost"], ["order_cost", "shipment_cost"]):
                table.loc[self._some(count), columns] = 0.0
        if "max_sites" in self.has:
            table["fixed_cost"] /= 5
        daily = self.mean.sum(axis=(1, 2)).max()
        spread = 1.7 * np.sqrt((self.sd**2).sum(axis=2)).sum(axis=1).max()
        lead_time = table["lead_time"].to_numpy()
        stock = daily * (lead_time + table["lead_time_sd"]) + spread * np.sqrt(lead_time)
        if "zero_costs" in self.has:
            table["lead_time"] = np.where(rng.random(count) < 0.2, 0.0, lead_time)
        limits = {
            "capacity": stock * rng.uniform(0.35, 1.1, count) * self.units,
            "throughput": daily * self.days * rng.uniform(0.25, 0.85, count) * self.units,
            "max_customers": np.ceil(len(self.customers) * rng.uniform(0.2, 0.7, count)),
        }
        for name in sorted(self.has & set(limits)):
            table[name] = np.where(self._some(count, 0.85), limits[name], np.nan)
        if "status" in self.has:
            chosen = rng.choice(["open", "closed"], count)
            table["status"] = np.where(self._some(count), chosen, "candidate")
        return table

    def _grid(self, **columns):
        """Every combination of the columns that the instance has."""
        columns = {key: names for key, names in columns.items() if names}
        return pd.MultiIndex.from_product(columns.values(), names=columns).to_frame(index=False)

    def _layers(self, given):
        """Demand, and the tables of products and scenarios."""
        rng, layers = self.rng, {"scenario": self.scenarios, "product": self.products}
        demand = {
            "demand": self.mean.ravel() * self.units,
            "demand_sd": self.sd.ravel() * self.units,
        }
        if not (self.products or self.scenarios):
            given["customers"] = given["customers"].assign(**demand)
            return
        table = self._grid(**layers, customer=self.customers).assign(**demand)
        if self.products and rng.random() < 0.4:
            unsold = (table["product"] == "p1") & (table["customer"] == rng.choice(self.customers))
            table = table[~unsold]
        given["demand"] = table
        if self.scenarios:
            weight = rng.uniform(0.2, 1.5, len(self.scenarios))
            weight[0] *= 0.1 if "max_regret" in self.has else 1.0
            weight[-1] *= "zero_weight" not in self.has
            column = {"weight": weight} if "periods" in self.has else {}
            column = column or {"probability": weight / weight.sum()}
            given["scenarios"] = pd.DataFrame({"name": self.scenarios, **column})
        if self.products:
            given["products"] = self._products(given)
        if rng.random() < 0.5:
            given["site_costs"] = self._costs_by_layer(layers)

    def _products(self, given):
        table, count = pd.DataFrame({"name": self.products}), len(self.products)
        if "product_correlation" not in self.has:
            table["holding_cost"] = given["holding_cost"] * self.rng.uniform(0.3, 2, count)
            table["safety_factor"] = self.rng.uniform(0.8, 2.5, count)
        if "tooling" in self.has:
            table["tooling_cost"] = self.rng.uniform(2, 25, count) * self.money
        return table

    def _costs_by_layer(self, layers):
        table = self._grid(**layers, site=self.sites)
        table = table.assign(**self._site_costs(len(table)))
        if "product_correlation" in self.has:
            table = table.drop(columns=["lead_time", "lead_time_sd"])
        if "tooling" in self.has and not self.scenarios:
            table["tooling_cost"] = self.rng.uniform(0, 25, len(table)) * self.money
        return table

    def _lanes(self, given):
        if "lanes" not in self.has:
            return
        layers = {"scenario": self.scenarios, "product": self.products}
        layers = {key: names for key, names in layers.items() if self.rng.random() < 0.5}
        table = self._grid(**layers, site=self.sites, customer=self.customers)
        distance = self.rng.uniform(0, 10, len(table))
        if "max_distance" in self.has:
            pairs = table.groupby(["site", "customer"]).ngroup()
            table["distance"] = distance[pairs]
        else:
            table["unit_cost"] = distance * self.rate * self.per_unit
        given["lanes"] = table[~self._some(len(table), 0.15)]

    def _rules(self, given):
        rng, count = self.rng, len(self.sites)
        ties = [name for name in ("scenarios", "products") if getattr(self, name)]
        rules = {
            "min_sites": int(rng.integers(2, count + 1)),
            "max_sites": int(rng.integers(1, count)),
            "max_distance": rng.uniform(4.5, 9),
            "serve_own_site": True,
            "fixed_assignment": [*ties, True][rng.integers(len(ties) + 1)],
        }
        given |= {name: value for name, value in rules.items() if name in self.has}
        if {"min_sites", "max_sites"} <= self.has:
            given["min_sites"], given["max_sites"] = sorted(
                (rules["min_sites"], rules["max_sites"])
            )

    def _matrix(self, names, rank, least):
        vectors = self.rng.uniform(least, 1, (len(names), rank))
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        matrix = np.clip(vectors @ vectors.T, -1, 1)
        np.fill_diagonal(matrix, 1.0)
        return pd.DataFrame(matrix, index=names, columns=names)

    def _correlations(self, given):
        rng, names, count = self.rng, self.customers, len(self.customers)
        if "constant_correlation" in self.has:
            given["demand_correlation"] = rng.choice([0.1, 0.3, 0.5, 0.9])
        if "matrix_correlation" in self.has:
            given["correlation"] = 0.7 * self._matrix(names, count, 0) + 0.3 * np.eye(count)
        if "factor_correlation" in self.has:
            loadings = rng.uniform(rng.choice([-0.7, 0]), 0.7, (count, 2))
            given["correlation_factors"] = pd.DataFrame(loadings, index=names, columns=["f1", "f2"])
        if "negative_correlation" in self.has and rng.random() < 0.3:
            given["demand_correlation"] = -rng.choice([0.5, 1.0]) / (count - 1)
        elif "negative_correlation" in self.has:
            given["correlation"] = self._matrix(names, count + 1, -1)
        if "singular_correlation" in self.has:
            given["correlation"] = self._matrix(names, rng.integers(1, 3), rng.choice([-1, 0]))
        if "product_correlation" in self.has:
            matrix = self._matrix(self.products, 3, -1)
            given["product_correlation"] = [0.0, 0.4, 1.0, -0.4, matrix][rng.integers(5)]

    def _curves(self, given):
        if "working_curve" in self.has:
            given["working_inventory_cost"] = self._curve(self.mean, self.units)
        if "safety_curve" in self.has:
            given["safety_stock_cost"] = self._curve(self.sd**2, self.units**2)
        if "working_curve" in self.has and self.rng.random() < 0.3:
            by_site = {site: self._curve(self.mean, self.units) for site in self.sites}
            given["working_inventory_cost"] = by_site

    def _curve(self, amounts, unit):
        """A power law, a table or a function that costs about 60 at the whole network's amount."""
        rng, reach = self.rng, max(amounts.sum(axis=2).max(), 1.0) * unit
        top, kind = rng.uniform(30, 100) * self.money, rng.integers(3)
        if kind == 0:
            power = rng.uniform(0.2, 1.0)
            return {"scale": top / reach**power, "power": power}
        if kind == 1:
            x = np.array([0, 0.15, 0.4, 0.8])
            y = np.cumsum([0, *(np.sort(rng.uniform(0, 3, 3))[::-1] * np.diff(x))])
            return {"points": np.column_stack([x * reach, y * top]).tolist()}
        return _Logarithm(top / 2, 8 / reach)


class _Logarithm:
    def __init__(self, scale, rate):
        self.scale, self.rate = scale, rate

    def __call__(self, x):
        return self.scale * np.log1p(self.rate * x)
