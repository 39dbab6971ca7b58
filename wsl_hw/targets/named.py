"""The functions that can be asked for by name, each on [0, 1)."""

NAMED: dict[str, str] = {
    "gaussian": "exp(-(x - 0.5)^2 / 2)",
    "bimodal": "0.9*exp(-(x - 0.25)^2 / (2*0.3^2))/0.3 + 0.1*exp(-(x - 0.75)^2 / (2*0.04^2))/0.04",
    "lorentzian": "1 / (1 + 4*(x - 0.5)^2)",
    "sinc": "sinc(6*x)",
    "f1": "sin(2*pi*(x - 1/3)) * (-1)^floor(8*x)",
    "f2": "abs(x - 0.25) - abs(x - 0.5) + abs(x - 0.75)",
    "f3": "sqrt(abs(x - 0.5))",
    "normal": "exp(-(x - 0.5)^2 / 0.04)",
    "lognormal": "where(x > 0, sqrt(exp(-log(4*x)^2 / 0.32) / (4*x)), 0)",
}
