"""The pricing methods. A new one needs only these names; docs/development.md shows how."""

from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer, method_table
from pricing.smiles.traits import Traits

__all__ = ["Dynamics", "Method", "Pricer", "Setting", "Traits", "method_table"]
