"""The scores by name, each with its class. Nothing is imported here, so that `--help` stays quick."""

SCORES = {
    "bdeu": "discrete.bdeu.BDeu",
    "bic": "discrete.penalised.BIC",
    "aic": "discrete.penalised.AIC",
    "hqc": "discrete.penalised.HQC",
    "k2": "discrete.k2.K2",
    "bdq": "discrete.bdq.BDq",
    "fnml": "discrete.fnml.FNML",
    "qnml": "discrete.qnml.QNML",
    "bic-g": "gaussian.penalised.BIC",
    "aic-g": "gaussian.penalised.AIC",
    "bge": "gaussian.bge.BGe",
}
