"""Histories, such as exports of work orders, with a row for each event of an asset."""
