"""Options under the Gaussian model. These functions use autograd's numpy, so that their derivatives are exact."""
