"""What a company's study adds to a random instance. Limits are drawn so that they often bind."""

import numpy as np
import pandas as pd

STUDY = {
    "site_rules": "a count of open sites or a budget, for all sites or a group",
    "lane_rules": "one or two rules on volume, share or average distance",
    "min_throughput": "a least volume at most sites",
    "sizes": "one or two sites with two sizes",
    "suppliers": "two or three suppliers, some with a fixed cost",
    "supply_lanes": "suppliers whose lanes have their own terms, or are ruled out",
    "supplier_limits": "suppliers with throughputs",
    "production": "suppliers that make only some products",
    "weight": "products of different weight, on roads longer than straight lines",
    "volume": "products of different volume",
    "unserved": "some demand may be left unserved",
    "review_period": "stock that is checked only so often",
}
SUPPLIED = {"suppliers", "supply_lanes", "supplier_limits", "production"}


class Study:
    """Draws from a stream of its own, so that a seed gives the same network with or without it."""

    def __init__(self, seed, draw):
        self.rng, self.draw, self.has = np.random.default_rng([seed, 2]), draw, draw.has
        self.volume = np.ones(len(draw.products) or 1)

    def added_to(self, given):
        if self.has & set(STUDY):
            self.given, self.sites = given, given["sites"]["name"].tolist()
            for part in (self._products, self._sites, self._sizes, self._unserved, self._rules):
                part()
            if self.has & SUPPLIED:
                self._suppliers()
        return given

    @property
    def yearly(self):
        """(S, P): annual volumes."""
        return self.draw.mean.sum(axis=2) * self.volume * self.draw.days * self.draw.units

    def _sparse(self, values, share=0.7):
        return np.where(self.rng.random(len(values)) < share, values, np.nan)

    def _unit_costs(self, low, high, count):
        """As dear as transport over this distance."""
        draw = self.draw
        return self.rng.uniform(low, high, count) * draw.rate * draw.beta * draw.per_unit

    def _products(self):
        rng, count = self.rng, len(self.volume)
        if "weight" in self.has:
            self.given["products"]["weight"] = rng.uniform(0.3, 2.5, count)
            self.given["road_factor"] = rng.uniform(1, 1.3)
        if "volume" in self.has:
            self.volume *= rng.uniform(0.4, 1.6, 1 if "product_correlation" in self.has else count)
            self.given["products"]["volume"] = self.volume

    def _sites(self):
        rng, table = self.rng, self.given["sites"]
        if "min_throughput" in self.has:
            least = rng.uniform(0.15, 0.7, len(table)) * self.yearly.sum(axis=1).min()
            table["min_throughput"] = self._sparse(least, 0.85)
        if "review_period" in self.has:
            table["review_period"] = self._sparse(rng.uniform(0, 0.8, len(table)))
            self.given["review_period"] = 0.3

    def _sizes(self):
        if "sizes" not in self.has:
            return
        rng, rows = self.rng, []
        table = self.given["sites"].sample(1 if self.draw.products else 2, random_state=rng)
        for site in table.to_dict("records"):
            for size, scale in (("small", rng.uniform(0.4, 0.9)), ("large", rng.uniform(1, 1.8))):
                row = {"site": site["name"], "size": size, "fixed_cost": scale * site["fixed_cost"]}
                row |= {name: scale * site[name] for name in ("capacity",) if name in site}
                if size == "small":
                    row["throughput"] = rng.uniform(0.2, 0.7) * self.yearly.sum(axis=1).max()
                else:
                    row["order_cost"] = rng.uniform(0.2, 1.2) * site["order_cost"]
                rows.append(row)
        self.given["sizes"] = pd.DataFrame(rows)

    def _unserved(self):
        if "unserved" in self.has:
            name = "demand" if "demand" in self.given and self.rng.random() < 0.6 else "customers"
            costs = self._unit_costs(2, 22, len(self.given[name]))
            costs = self._sparse(costs, self.rng.choice([0.6, 1.0]))
            self.given[name] = self.given[name].assign(unserved_cost=costs)

    def _rules(self):
        rng, given = self.rng, self.given
        rows = [self._site_rule()] if "site_rules" in self.has else []
        rows += [self._lane_rule() for _ in range(rng.integers(1, 3) * ("lane_rules" in self.has))]
        if rows:
            for name in ("sites", "customers"):
                groups = rng.choice(["east", "west", "east, west"], len(given[name]) - 2).tolist()
                given[name]["group"] = rng.permutation(["east", "west", *groups])
            given["rules"] = pd.DataFrame(rows).assign(name=[f"r{k}" for k in range(len(rows))])

    def _site_rule(self):
        rng, fixed = self.rng, self.given["sites"]["fixed_cost"]
        group = rng.choice(["", "east", "west"])
        return [
            {"measure": "open_sites", "sites": group, "at_least": rng.integers(1, 3)},
            {
                "measure": "open_sites",
                "sites": group,
                "at_most": 1 if not group else rng.integers(2),
            },
            {"measure": "open_sites", "at_least": 2, "at_most": 2},
            {
                "measure": "fixed_cost",
                "at_most": rng.uniform(fixed.min(), 0.7 * fixed.sum() + fixed.min()),
            },
        ][rng.integers(4)]

    def _lane_rule(self):
        rng, products = self.rng, self.draw.products
        product = rng.integers(len(products)) if products and rng.random() < 0.4 else None
        volume = self.yearly.sum(axis=1) if product is None else self.yearly[:, product]
        sites, low = rng.choice(["east", "west", self.sites[0]]), rng.uniform(0.15, 0.6)
        rule = [
            {"measure": "share", "within": rng.uniform(2, 7), "at_least": rng.uniform(0.4, 0.9)},
            {"measure": "share", "sites": sites, "at_least": low, "at_most": low + 0.35},
            {"measure": "average_distance", "at_most": rng.uniform(1, 4)},
            {"measure": "average_distance", "at_least": rng.uniform(1, 4)},
            {"measure": "volume", "sites": sites, "at_least": low * volume.min()},
            {"measure": "volume", "sites": sites, "within": 6.0, "at_most": low * volume.max()},
        ][rng.integers(6)]
        if product is not None:
            rule["product"] = products[product]
        if rng.random() < 0.3:
            rule["customers"] = "east"
        if "zero_demand" in self.has and rule["measure"] != "volume" and "at_least" in rule:
            rule = {"measure": "volume", "sites": sites, "at_least": low * volume.min()}
        return rule

    def _suppliers(self):
        rng, draw = self.rng, self.draw
        count = 2 if draw.products else rng.integers(2, 4)
        names = [f"k{k}" for k in range(count)]
        table = pd.DataFrame(rng.uniform(0, 10, (count, 2)), columns=["x", "y"]).assign(
            name=names,
            unit_cost=self._unit_costs(0, 2, count),
            fixed_cost=rng.uniform(0, 20, count) * (rng.random(count) < 0.6) * draw.money,
        )
        if "supplier_limits" in self.has:
            most = rng.uniform(0.4, 0.95, count) * self.yearly.sum(axis=1).max()
            table["throughput"] = self._sparse(most, 0.85)
        self.given |= {"suppliers": table, "inbound_rate": 0.4 * draw.rate * draw.per_unit}
        if rng.random() < 0.7:
            self.given["inbound_speed"] = rng.uniform(4, 15)
        if "production" in self.has:
            rows = draw._grid(supplier=names, product=draw.products)
            most = rng.uniform(0.5, 1.1, len(rows)) * np.tile(self.yearly.max(axis=0), count)
            rows["unit_cost"] = self._sparse(self._unit_costs(0, 3, len(rows)))
            rows["throughput"] = self._sparse(most, 0.3)
            self.given["production"] = rows.drop(rng.integers(len(rows)))
        if "supply_lanes" in self.has:
            self.given["supply_lanes"] = self._supply_lanes(names)

    def _supply_lanes(self, suppliers):
        rng, draw = self.rng, self.draw
        by_product = "product_correlation" not in self.has and rng.random() < 0.5
        rows = draw._grid(supplier=suppliers, site=self.sites, product=draw.products * by_product)
        drawn = draw._site_costs(len(rows))
        return rows.assign(
            unit_cost=self._sparse(self._unit_costs(0, 4, len(rows)) / draw.beta, 0.4),
            distance=self._sparse(rng.choice([2.0, 7.0, np.inf], len(rows)), 0.4),
            shipment_cost=self._sparse(drawn["shipment_cost"], 0.5),
            lead_time=self._sparse(drawn["lead_time"], 0.5),
            lead_time_sd=self._sparse(drawn["lead_time_sd"], 0.5),
        )
