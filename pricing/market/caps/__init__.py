"""From the flat vols of caps to the smiles of their caplets."""
