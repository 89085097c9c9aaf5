"""From the files that users have to arrays: rho, costs and weights, or channels."""
