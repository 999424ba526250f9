"""Traffic, policies and links: immutable values, validated once."""
