"""Find, install and run CmdStan. The only importer of cmdstanpy."""
