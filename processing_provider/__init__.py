"""The Processing algorithms: QGIS layers to a study, and a result to QGIS layers."""
