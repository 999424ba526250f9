"""The claim language, the prover and the search for witnesses."""
