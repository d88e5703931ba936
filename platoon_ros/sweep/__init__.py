"""Many runs: a grid of settings, batched into arrays and spread over cores or a cluster."""
