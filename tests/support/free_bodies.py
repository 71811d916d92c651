"""Newton's and Euler's equations for every link of a solved chain."""

import numpy as np

STEPS = 3600


def complex_point(design, name, kind=""):
    x, y = (design[f"point_{kind}{axis}"].sel(point=name).values for axis in "xy")
    return x + 1j * y


def body_motion(study, design, link):
    """A link's axis, and its centre's place, velocity and acceleration, from its own point."""
    body = study["links"][link]
    ((name, local),) = body["points"].items()
    angle, w, a = (
        design[f"link_{k}"].sel(link=link).values for k in ("angle", "speed", "acceleration")
    )
    axis = np.exp(1j * angle)
    arm = (complex(*body["center"]) - complex(*local)) * axis
    p, v, acc = (complex_point(design, name, kind) for kind in ("", "velocity_", "acceleration_"))
    return axis, p + arm, v + 1j * w * arm, acc + (1j * a - w * w) * arm


class FreeBodies:
    """The sum of all forces on each link, and of their moments about the ground's origin."""

    def __init__(self, study, design):
        self.study, self.design = study, design
        self.sums = {link: np.zeros((2, STEPS), complex) for link in ["ground", *study["links"]]}
        self.owner = dict.fromkeys(study["ground"], "ground") | {"A": "crank"}
        self.owner |= {
            point: link for link, body in study["links"].items() for point in body["points"]
        }
        self.owner |= {g["joint"]: g["links"][0] for g in study["groups"] if "joint" in g}
        self.carrier = {}

    def place(self, point):
        ground = self.study["ground"]
        return complex(*ground[point]) if point in ground else complex_point(self.design, point)

    def frame(self, link):
        axis, centre, _, _ = body_motion(self.study, self.design, link)
        return axis, centre - complex(*self.study["links"][link]["center"]) * axis

    def apply(self, link, force, at, couple=0.0, against=None):
        for body, sign in (link, 1), (against or "ground", -1):
            self.sums[body][0] += sign * force
            self.sums[body][1] += sign * ((np.conj(at) * force).imag + couple)

    def pin(self, point, link, label=None):
        labels = self.design["joint"].values
        label = label or (f"{point}:{link}" if f"{point}:{link}" in labels else point)
        x, y = (self.design[f"joint_force_{axis}"].sel(joint=label).values for axis in "xy")
        return x + 1j * y

    def join(self, point, link, owner):
        self.apply(link, self.pin(point, link), self.place(point), against=owner)

    def add_all(self):
        """Returns each link's centre, inertia force and inertia couple."""
        self.add_pairs()
        self.add_loads()
        self.add_drive()
        return [self.add_body(link, body) for link, body in self.study["links"].items()]

    def add_body(self, link, body):
        _, centre, _, acceleration = body_motion(self.study, self.design, link)
        inertial = -body["mass"] * acceleration
        couple = -body["inertia"] * self.design["link_acceleration"].sel(link=link).values
        self.apply(link, inertial - 9.81j * body["mass"], centre, couple)
        return centre, inertial, couple

    def add_drive(self):
        design, sense = self.design, 1 if self.study["crank"]["direction"] == "ccw" else -1
        driving = (
            design["coupling_torque"] - self.study["drive"]["flywheel"] * design["acceleration"]
        )
        self.apply("crank", 0, 0, sense * driving.values)

    def slide(self, link, carrier):
        self.carrier[link] = carrier
        (axis, origin), at = self.frame(link), self.design.sel(slide=link)
        self.apply(
            link, 1j * axis * at["slide_force"].values, origin, at["slide_moment"].values, carrier
        )

    def add_pairs(self):
        self.join("O", "crank", "ground")
        if isinstance(self.study["crank"]["length"], dict):
            self.apply("crank", self.pin("A", "crank", "A on its cam"), self.place("A"))
        for group in self.study["groups"]:
            first, second = group["links"]
            pins = list(zip(group.get("pins", [group.get("pin")]), group["links"], strict=False))
            for point, link in [*pins, (group.get("joint"), second)]:
                if point:
                    self.join(point, link, self.owner[point])
            if group["type"][1] == "P":
                self.slide(first, second)
            guides = group.get("guides", [None, group.get("guide")])
            for link, guide in zip(group["links"], guides, strict=True):
                if guide:
                    self.slide(link, guide["on"])

    def add_loads(self):
        force, torque, *drags, spring = self.study["loads"]
        self.apply(force["link"], complex(*force["force"]), self.place(force["point"]))
        self.apply(torque["link"], 0, 0, torque["torque"])
        line = self.place(spring["to"]) - self.place(spring["point"])
        pull = spring["stiffness"] * (1 - spring["free_length"] / abs(line)) * line
        self.apply(spring["link"], pull, self.place(spring["point"]))
        for drag in drags:
            self.add_drag(drag)

    def add_drag(self, drag):
        link = drag["link"]
        slides = link in self.carrier
        rate = self.design["slide_velocity" if slides else "link_speed"].loc[link].values
        resisted = -(drag["linear"] + drag["quadratic"] * abs(rate)) * rate
        axis, origin = self.frame(link)
        self.apply(
            link, slides * resisted * axis, origin, (not slides) * resisted, self.carrier.get(link)
        )
