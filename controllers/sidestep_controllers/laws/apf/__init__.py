"""Artificial potential fields: dls_apf and d_apf."""
